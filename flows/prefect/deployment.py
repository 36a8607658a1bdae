"""One served spec: its Prefect deployment, and the runner that takes its runs one at a time."""

from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

from prefect.client.orchestration import PrefectClient
from prefect.runner import Runner
from prefect.schedules import Cron, Interval
from prefect.states import Cancelled
from prefect.types.entrypoint import EntrypointType

from halfwidth.flows.prefect.engine import prefect_name
from halfwidth.flows.prefect.scheduled import run_analysis
from halfwidth.flows.spec.document import SpecError
from halfwidth.flows.spec.model import Spec
from halfwidth.flows.spec.parse import load_spec
from halfwidth.flows.spec.schedule import Schedule, parse_duration

POLL_SECONDS = 2


class ServedSpec:
    def __init__(self, spec: Spec, parameters: dict[str, Any], announce: Callable[[str], None]) -> None:
        assert spec.path is not None
        self.name, self.path, self.schedule = spec.name, spec.path, spec.schedule
        self.parameters = {"spec": str(spec.path), "name": spec.name, **parameters}
        self.announce = announce
        self.runner = Runner(query_seconds=POLL_SECONDS, prefetch_seconds=0, limit=1)
        self.deployment_id: UUID | None = None

    async def register(self) -> None:
        """Registering again replaces the deployment's schedule, so a restart doubles nothing."""
        name = prefect_name(self.name)
        self.deployment_id = await self.runner.aadd_flow(
            run_analysis.with_options(name=name),
            name=name,
            schedules=[_for_prefect(self.schedule)] if self.schedule else [],
            parameters=self.parameters,
            description="A Halfwidth analysis. Each run reads the spec afresh.",
            tags=["halfwidth"],
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        self.announce(f"{self.name}: {_in_words(self.schedule)}.")

    async def follow_edits(self) -> None:
        """A spec that no longer parses keeps its schedule, and its runs report the fault."""
        with suppress(SpecError):
            edited = load_spec(self.path)
            if edited.schedule != self.schedule:
                self.schedule = edited.schedule
                await self.register()

    async def skip_missed(self, client: PrefectClient) -> None:
        """Of the runs that are due, the newest would see everything that the others would."""
        assert self.deployment_id is not None
        now = datetime.now(UTC)
        due = await client.get_scheduled_flow_runs_for_deployments([self.deployment_id], now)
        missed = sorted(
            (run for run in due if run.auto_scheduled), key=lambda run: run.expected_start_time or now
        )
        for run in missed[:-1]:
            # The runner may have just taken it.
            state = (await client.read_flow_run(run.id)).state
            if state and state.is_scheduled():
                await client.set_flow_run_state(
                    run.id, Cancelled(name="Skipped", message="A later run is due.")
                )


def _for_prefect(schedule: Schedule) -> Any:
    if schedule.cron is not None:
        return Cron(schedule.cron, timezone=schedule.timezone, slug="spec")
    assert schedule.every is not None
    return Interval(parse_duration(schedule.every), timezone=schedule.timezone, slug="spec")


def _in_words(schedule: Schedule | None) -> str:
    if schedule is None:
        return "no longer has a schedule"
    return (
        f"runs every {schedule.every}"
        if schedule.every
        else f'runs at "{schedule.cron}" ({schedule.timezone})'
    )
