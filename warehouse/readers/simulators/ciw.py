"""The records of a Ciw simulation, one for each visit to a node."""

from collections import Counter

import numpy as np

from halfwidth.warehouse.readers.options import ReadOptions
from halfwidth.warehouse.readers.reader import Layout
from halfwidth.warehouse.readers.simulators._records import numbered, records
from halfwidth.warehouse.readers.tables.column import Column
from halfwidth.warehouse.readers.tables.table import Table

_NOT_RESULTS = (
    "id_number",
    "customer_class",
    "original_customer_class",
    "service_start_date",
    "service_end_date",
    "exit_date",
    "destination",
    "queue_size_at_arrival",
    "queue_size_at_departure",
    "server_id",
    "record_type",
)


def _read(table: Table, options: ReadOptions) -> Table:
    table = records(table, "arrival_date")
    table = numbered(table, "node") if table["node"].numeric else table
    asked = " ".join([options.filter or "", *(options.group or ())])
    if table.has("record_type") and "record_type" not in asked:
        table = _completed_services(table)
    ignore = [column.name for name in _NOT_RESULTS if (column := table.find(name))]
    if table.has("time_blocked") and not np.nan_to_num(table.numbers("time_blocked")).any():
        ignore.append(table["time_blocked"].name)
    if table.has("exit_date") and not table.has("time_at_node"):
        with np.errstate(all="ignore"):
            stay = Column.of_numbers(
                "time_at_node", table.numbers("exit_date") - table.numbers("arrival_date")
            )
        table = table.with_columns(stay).noted("time_at_node is exit_date - arrival_date.")
    if table.has("customer_class") and len(table["customer_class"].levels.names) > 1 and not options.group:
        table = table.noted("The customer classes are pooled; group: [node, customer_class] splits them.")
    # Ciw lists its records by customer and in order of leaving.
    return table.hinted(
        time=table["arrival_date"].name, group=[table["node"].name], ignore=ignore, sort=True, kind="tally"
    )


def _completed_services(table: Table) -> Table:
    kinds = table["record_type"].cells()
    others = Counter(kind for kind in kinds if kind.casefold() != "service")
    if not others:
        return table
    counts = ", ".join(f"{number:,} {kind or 'unmarked'}" for kind, number in others.most_common(6))
    return table.take(np.array([kind not in others for kind in kinds], bool)).noted(
        f"Only completed services were read, not these records: {counts}. A filter on record_type overrules."
    )


READER = Layout("ciw", lambda table: table.has("id_number", "node", "arrival_date", "waiting_time"), _read)
