"""Join a table of factor values onto the scenarios."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from halfwidth.warehouse.readers.model import RawSeries, Reading
from halfwidth.warehouse.readers.numbers import factor_value
from halfwidth.warehouse.readers.options import ReadOptions
from halfwidth.warehouse.readers.tables import names
from halfwidth.warehouse.readers.tables.column import Column
from halfwidth.warehouse.readers.tables.table import Table


def join_lookup(reading: Reading, table: Table, options: ReadOptions, origin: str) -> Reading:
    scenario = options.scenario or [reading.options.get("scenario", "")]
    key = table[options.lookup_key] if options.lookup_key else _find_key(table, scenario)
    others = [
        column for column in table.columns if column is not key and not column.name.startswith("Unnamed")
    ]
    cells = [[factor_value(cell, column.decimal) for cell in column.cells()] for column in others]
    rows: dict[Any, dict[str, Any]] = {}
    for row, label in enumerate(key.cells()):
        settings = {c.name: values[row] for c, values in zip(others, cells, strict=True) if values[row] != ""}
        if rows.setdefault(factor_value(label, key.decimal), settings) != settings:
            raise table.error(
                f'"{label}" comes twice in "{key.name}". Set lookup_key to a column of labels.', row
            )

    merged: dict[tuple[str | None, int], dict[str, Any]] = {}

    def joined(series: RawSeries) -> RawSeries:
        if (known := (series.scenario, id(series.factors))) not in merged:
            label = series.factors.get(key.name, series.scenario)
            if label is None:
                raise table.error(
                    f"cannot be joined, since {origin} names no scenario. Set scenario or pattern."
                )
            if (settings := rows.get(factor_value(str(label)))) is None:
                raise table.error(
                    f'has no row with "{label}" in "{key.name}", a scenario of {origin}. '
                    "Add one, or set lookup_key."
                )
            merged[known] = {**series.factors, **settings}
        return replace(series, factors=merged[known])

    note = f'Factors were joined from {table.origin} on "{key.name}"; lookup_key overrules.'
    return replace(
        reading, series=[joined(series) for series in reading.series], notes=[*reading.notes, note]
    )


def _find_key(table: Table, scenario: Sequence[str]) -> Column:
    same = [column for name in scenario if isinstance(name, str) and (column := table.find(name))]
    called = [column for column in table.columns if names.says(column.name, names.SCENARIO)]
    named = [column for column in table.columns if not column.name.startswith("Unnamed")]
    return (same or called or named or table.columns)[0]
