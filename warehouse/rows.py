"""Move many rows in one statement. A row at a time costs about a millisecond each."""

import json
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

from duckdb import DuckDBPyConnection
from pydantic_core import to_json

# A subquery over the strings in one parameter made by `listed`.
LISTED = "(SELECT unnest(from_json(?, '[\"VARCHAR\"]')))"
_ROWS_PER_INSERT = 20_000


def now() -> str:
    return datetime.now(UTC).replace(tzinfo=None).isoformat(sep=" ")


def iso(moment: datetime | None) -> str | None:
    return None if moment is None else moment.replace(tzinfo=UTC).isoformat(timespec="milliseconds")


def listed(items: Iterable[Any]) -> str:
    return json.dumps(list(items))


def insert_rows(connection: DuckDBPyConnection, table: str, rows: Sequence[Sequence[Any]]) -> None:
    """Rows hold every column in the table's order, with JSON and times as text.

    They travel as JSON because Arrow's conversion of Python lists imports pandas.
    """
    if not rows:
        return
    declared = (str(column[1]) for column in connection.execute(f"FROM {table} LIMIT 0").description)
    types = ["VARCHAR" if name in ("JSON", "TIMESTAMP") else name for name in declared]
    columns = ", ".join(f"unnest(from_json(?, '[\"{name}\"]'))" for name in types)
    for start in range(0, len(rows), _ROWS_PER_INSERT):
        by_column = zip(*rows[start : start + _ROWS_PER_INSERT], strict=True)
        connection.execute(f"INSERT INTO {table} SELECT {columns}", [to_json(c).decode() for c in by_column])


def next_id(connection: DuckDBPyConnection, table: str, column: str) -> int:
    return int(connection.execute(f"SELECT coalesce(max({column}), 0) + 1 FROM {table}").fetchall()[0][0])
