"""How a spec's answers have moved from run to run, and from round to round."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from halfwidth.warehouse.rows import LISTED, iso, listed


class Reading(NamedTuple):
    """One `estimate` or `rank` result at one time."""

    run: str
    spec: str
    started: str
    round: int
    # Whether this is its run's answer, and not an earlier round's.
    final: bool
    step: str
    task: str
    metric: str | None
    scenario: str | None
    verdict: str
    values: Mapping[str, Any]


def read_history(
    connection: DuckDBPyConnection,
    run_ids: Iterable[str],
    rounds_of: str | None = None,
    metrics: Sequence[str] | None = None,
    scenarios: Sequence[str] | None = None,
) -> list[Reading]:
    """The estimates of these runs, oldest first, with the earlier rounds of the run `rounds_of`."""
    filters = {
        name: labels for name, labels in (("metric", metrics), ("scenario", scenarios)) if labels is not None
    }
    return _read(
        connection,
        f"""
        SELECT l.* FROM run_results l JOIN runs u USING (run_id) JOIN run_steps p USING (run_id, step)
        WHERE run_id IN {LISTED} AND p.task = 'estimate' AND (l.round = u.round OR run_id = ?)
        """,
        "".join(f" AND {name} IN {LISTED}" for name in filters),
        [listed(run_ids), rounds_of, *map(listed, filters.values())],
    )


def read_headlines(connection: DuckDBPyConnection, run_ids: Iterable[str]) -> list[Reading]:
    """The first estimate and the first ranking of each of these runs."""
    return _read(
        connection,
        f"""
        SELECT run_id, l.round, arg_min(step, l.position) AS step, min(l.position) AS position,
               arg_min(result_id, l.position) AS result_id
        FROM run_results l JOIN runs u USING (run_id, round) JOIN run_steps p USING (run_id, step)
        WHERE run_id IN {LISTED} AND p.task IN ('estimate', 'rank') GROUP BY run_id, l.round, p.task
        """,
        "",
        [listed(run_ids)],
    )


def _read(connection: DuckDBPyConnection, chosen: str, filters: str, parameters: list[Any]) -> list[Reading]:
    rows = connection.execute(
        f"""
        SELECT run_id, spec, started, l.round, l.round = u.round, step, task, metric, scenario, verdict,
               result_values
        FROM ({chosen}) l JOIN runs u USING (run_id) JOIN results USING (result_id)
        WHERE true {filters} ORDER BY number, l.round, l.position
        """,
        parameters,
    ).fetchall()
    return [Reading._make((*row[:2], iso(row[2]), *row[3:-1], json.loads(row[-1]))) for row in rows]
