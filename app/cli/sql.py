"""`sql`."""

import json
from typing import Annotated, Any

from typer import Argument

from halfwidth.cli import options
from halfwidth.cli.output import say_json, say_lines


def sql(
    query: Annotated[
        str, Argument(metavar="QUERY", help="One SELECT statement. SHOW TABLES lists the views.")
    ],
    warehouse: options.WarehousePath = None,
    as_json: options.AsJson = False,
) -> None:
    """Query the warehouse. It cannot be changed this way, and no other file can be read."""
    from halfwidth.flows.summary.text import table
    from halfwidth.warehouse.connection import Warehouse
    from halfwidth.warehouse.query import run_query

    found = run_query(Warehouse(warehouse), query)
    if as_json:
        columns = list(zip(_distinct(found.columns), found.types, strict=True))
        say_json(
            [
                {
                    name: json.loads(cell) if kind == "JSON" and cell else cell
                    for (name, kind), cell in zip(columns, row, strict=True)
                }
                for row in found.rows
            ]
        )
        return
    numeric = [
        i for i, kind in enumerate(found.types) if kind.endswith(("INT", "INTEGER", "DOUBLE", "FLOAT"))
    ]
    say_lines(table(found.columns, [[_cell(value) for value in row] for row in found.rows], numeric))


def _distinct(names: list[str]) -> list[str]:
    """A JSON object would drop a column whose name repeats."""
    return [f"{name}_{n}" if (n := names[:i].count(name)) else name for i, name in enumerate(names)]


def _cell(value: Any) -> str:
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
