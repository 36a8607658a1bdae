"""Kleijnen and Van Groenendaal's sequential rule: estimate the variances again after every replication."""

from collections.abc import Sequence

from pydantic import Field

from halfwidth.tasks.core.method import Method
from halfwidth.tasks.core.result import Result
from halfwidth.tasks.core.sample import Sample
from halfwidth.tasks.stop._design_points import DesignOptions, allot


class SequentialOptions(DesignOptions):
    stage_size: int = Field(
        1,
        ge=1,
        description="The most replications that a point gains at each stage. More means fewer stages.",
    )


def stop_sequential(samples: Sequence[Sample], options: SequentialOptions) -> list[Result]:
    return allot(samples, options.pilot, lambda point: point.allot(len(point.responses), options.stage_size))


METHOD = Method(
    task="stop",
    name="kleijnen-sequential",
    version=1,
    summary="Add replications one stage at a time until every design point's average is equally precise.",
    source="Kleijnen and Van Groenendaal, section 4",
    options=SequentialOptions,
    together=stop_sequential,
    scope="scenarios",
)
