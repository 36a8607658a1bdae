"""Where data came from: a file, a data frame or a simulator call, and what it held."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from duckdb import DuckDBPyConnection

from halfwidth.warehouse.readers.model import Entry, Reading
from halfwidth.warehouse.recordings import store_recordings
from halfwidth.warehouse.rows import LISTED, insert_rows, listed, now


@dataclass(frozen=True)
class Source:
    # A hash of everything that the reading depends on, so a stored id need not be read again.
    id: str
    path: str
    sha256: str


@dataclass(frozen=True)
class StoredSource(Source):
    format: str
    options: Mapping[str, Any]
    notes: Sequence[str]
    warnings: Sequence[str]


def find_sources(connection: DuckDBPyConnection, ids: Iterable[str]) -> dict[str, StoredSource]:
    """Those of `ids` that are stored."""
    rows = connection.execute(
        "SELECT source_id, path, sha256, format, options, notes, warnings FROM sources WHERE "
        f"source_id IN {LISTED}",
        [listed(ids)],
    ).fetchall()
    return {
        id: StoredSource(
            id, path, sha256, format, json.loads(options), json.loads(notes), json.loads(warnings)
        )
        for id, path, sha256, format, options, notes, warnings in rows
    }


def source_entries(connection: DuckDBPyConnection, ids: Iterable[str]) -> defaultdict[str, list[Entry]]:
    rows = connection.execute(
        "SELECT source_id, metric, scenario, replication, factors, kind, digest, unit "
        f"FROM source_entries WHERE source_id IN {LISTED} ORDER BY position",
        [listed(ids)],
    ).fetchall()
    decode = cache(json.loads)
    entries: defaultdict[str, list[Entry]] = defaultdict(list)
    for id, metric, scenario, replication, factors, kind, digest, unit in rows:
        entries[id].append(Entry(metric, scenario, replication, decode(factors), kind, digest, unit))
    return entries


def store_sources(
    connection: DuckDBPyConnection,
    readings: Sequence[tuple[Source, Reading]],
    on_progress: Callable[[float], None] = lambda fraction: None,
) -> None:
    """Store each source with its observations, unless it is already there."""
    if not readings:
        return
    known = find_sources(connection, (source.id for source, _ in readings))
    new = list(
        {source.id: (source, reading) for source, reading in readings if source.id not in known}.values()
    )
    store_recordings(connection, (series for _, reading in new for series in reading.series), on_progress)
    loaded = now()
    described = [(s, r.format, (dict(r.options), list(r.notes), list(r.warnings))) for s, r in new]
    insert_rows(
        connection,
        "sources",
        [(s.id, s.path, s.sha256, format, *map(json.dumps, how), loaded) for s, format, how in described],
    )
    insert_rows(
        connection,
        "source_entries",
        [
            (
                source.id,
                i,
                s.metric,
                s.scenario,
                s.replication,
                encode_factors(s.factors),
                s.kind,
                s.digest,
                s.unit,
            )
            for source, reading in new
            for i, s in enumerate(reading.series)
        ],
    )


def encode_factors(factors: Mapping[str, Any]) -> str:
    return json.dumps(dict(factors)) if factors else "{}"
