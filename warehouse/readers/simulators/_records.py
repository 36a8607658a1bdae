"""What people add to a simulator's records in a spreadsheet, and what a spreadsheet does to them."""

import re

import numpy as np

from halfwidth.warehouse.readers.tables import names
from halfwidth.warehouse.readers.tables.cleanup import without_extras
from halfwidth.warehouse.readers.tables.column import Column
from halfwidth.warehouse.readers.tables.table import Table


def records(table: Table, key: str) -> Table:
    """Without totals at the foot, repeated headers, and rules or units that have no `key` and no digit."""
    if table.rows:
        table = without_extras(table)
        keep = np.ones(table.rows, bool)
        blank = np.flatnonzero(np.isnan(table[key].numbers())) if table[key].filled < table.rows else ()
        if len(blank):
            cells = zip(*(column.cells(blank) for column in table.columns), strict=True)
            keep[blank] = [not re.fullmatch(r"[\W_]*", "".join(row)) for row in cells]
        first = table.columns[0]
        if not first.numeric and table.rows > 2:
            before, last = first.cells([table.rows - 2, table.rows - 1])
            if names.says(last, names.SUMMARY) and last != before and first.cells().count(last) == 1:
                keep[-1] = False
                table = table.noted(f"{table.place(table.rows - 1)}: left out as a summary.")
        table = table if keep.all() else table.take(keep)
    if not table.rows:
        raise table.error("holds no rows of data.")
    return table


def numbered(table: Table, *columns: str) -> Table:
    """Columns that count runs or nodes, whose 1 may have been written 1.0."""
    return table.with_columns(*(Column.of_numbers(table[name].name, table.numbers(name)) for name in columns))
