"""A run's audit trail: its results in full, round by round."""

import json
from collections.abc import Iterable
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from halfwidth.warehouse.results import EncodedResult
from halfwidth.warehouse.rows import LISTED, iso, listed


class Entry(NamedTuple):
    step: str
    row: EncodedResult
    # The run that first computed it, and when. While that run is stored: by whom, with which Halfwidth.
    computed_in: str
    computed_at: str
    computed_by: str | None
    release: str | None


def read_rounds(connection: DuckDBPyConnection, run_id: str) -> list[tuple[int, str | None]]:
    """Each stored round's number and snapshot."""
    query = "SELECT round, snapshot_id FROM run_rounds WHERE run_id = ? ORDER BY round"
    return connection.execute(query, [run_id]).fetchall()


def read_entries(
    connection: DuckDBPyConnection,
    run_id: str,
    round: int,
    *,
    step: str | None = None,
    result_ids: Iterable[str] | None = None,
    evidence: bool = True,
) -> list[Entry]:
    """In the order that they are shown. `step` and `result_ids` narrow them down."""
    narrowed = "" if result_ids is None else f"AND result_id IN {LISTED}"
    rows = connection.execute(
        f"""
        SELECT step, result_id, key, edition, r.position, task, method, method_version, options, metric,
               scenario, replication, verdict, reason, result_values, r.warnings, carry,
               {"evidence" if evidence else "''"}, computed_in, computed_at, first.run_by,
               first.versions ->> 'halfwidth'
        FROM run_results l JOIN results r USING (result_id) LEFT JOIN runs first ON first.run_id = computed_in
        WHERE l.run_id = ? AND l.round = ? AND step = coalesce(?, step) {narrowed}
        ORDER BY l.position
        """,
        [run_id, round, step, *([] if result_ids is None else [listed(result_ids)])],
    ).fetchall()
    return [Entry(r[0], EncodedResult._make(r[1:18]), r[18], iso(r[19]) or "", *r[20:]) for r in rows]


def read_positions(connection: DuckDBPyConnection, recording_id: int) -> list[int]:
    query = "SELECT position FROM recorded_values WHERE recording_id = ? ORDER BY position"
    return [position for (position,) in connection.execute(query, [recording_id]).fetchall()]


def misnumbered(connection: DuckDBPyConnection, recording_ids: Iterable[int]) -> set[int]:
    """Recordings whose positions do not count up from 0. A change that keeps the order escapes the digest."""
    rows = connection.execute(
        """
        SELECT recording_id FROM recorded_values
        WHERE recording_id IN (SELECT unnest(from_json(?, '["BIGINT"]')))
        GROUP BY ALL
        HAVING min(position) <> 0 OR max(position) <> count(*) - 1
            OR 2 * sum(position) <> count(*) * (count(*) - 1)
        """,
        [json.dumps(list(recording_ids))],
    ).fetchall()
    return {id for (id,) in rows}
