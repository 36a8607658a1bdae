"""Find the columns that say which series a row belongs to: replication, metric and group."""

import numpy as np

from halfwidth.warehouse.readers.tables import names
from halfwidth.warehouse.readers.tables.column import Column
from halfwidth.warehouse.readers.tables.roles import Roles
from halfwidth.warehouse.readers.tables.traits import is_whole, looks_independent, repeats

# `replication: row` makes every row a replication of its own.
ROW = "row"


def find_replication(roles: Roles) -> None:
    found = [
        column
        for pattern in names.REPLICATION
        for column in roles.free
        if names.says(column.name, pattern) and _can_number_runs(column)
    ]
    found = list(dict.fromkeys(found))
    if len(found) > 1:
        # An iteration that changes within a run is its step; so a seed that changes with every row is no run.
        runs = [column for column in found if not names.says(column.name, names.ITERATION, names.SEED)]
        steps = [c for c in found if runs and names.says(c.name, names.ITERATION)]
        found = [c for c in found if c not in steps or roles.by(runs[:1]).fixes(c.labels)]
        found = [column for column in found if len(column.labels.names) > 1] or found
    if found:
        roles.replication = roles.claim(found[0])


def _can_number_runs(column: Column) -> bool:
    if not column.numeric:
        return True
    plural = names.words(column.name).endswith("s")
    seed = names.says(column.name, names.SEED)
    return column.filled > 0 and (seed or is_whole(column)) and not (plural and len(column.labels.names) == 1)


def doubt_iteration(roles: Roles) -> None:
    """With one row each, iterations may as well be the steps of one chain. Only the values can tell."""
    column = roles.replication
    if column and names.says(column.name, names.ITERATION) and roles.one_row_each:
        scenarios = roles.by([*roles.scenario, roles.metric, *roles.group])
        if not looks_independent(scenarios, roles.measured):
            roles.replication, roles.index = None, column
            roles.inferred["replication"] = False
            roles.notes.append(
                f'"{column.name}" was taken to count the steps of one run; replication overrules.'
            )


def find_metric(roles: Roles) -> None:
    texts = [column for column in roles.free if not column.numeric]
    valued = bool(roles.metrics) or any(names.says(column.name, names.VALUE) for column in roles.free)
    for column in texts:
        likely = valued and names.says(column.name, names.LIKELY_METRIC) and repeats(column)
        if likely or names.says(column.name, names.METRIC):
            roles.metric = roles.claim(column)
            return


def find_group(roles: Roles) -> None:
    for column in list(roles.free):
        if not column.numeric and names.says(column.name, names.GROUP) and repeats(column):
            roles.group.append(roles.claim(column))


def check_replications(roles: Roles) -> None:
    """Catch a mistyped number, and a second row in a table that has one for each replication."""
    table, column, groups = roles.table, roles.replication, roles.groups
    if column is None or table.hints.lists_metrics or table.hints.kind:
        return
    if column.numeric and (fault := column.fault):
        roles.warnings.append(
            f'{table.place(fault.row)}: column "{column.name}": {fault.message} '
            "It was taken as one more replication."
        )
    if not roles.time and not roles.index and groups.sizes.max() == 2 and np.mean(groups.sizes == 1) >= 0.75:
        row = groups.row(int(groups.bounds[groups.sizes.argmax()]) + 1)
        raise table.error(
            f"replication {column.cells([row])[0]} comes twice, while most have one row. Remove a row, or "
            "set scenario to the columns that tell the two apart.",
            row,
        )


def number_rows(roles: Roles) -> None:
    """Make every row of a scenario a replication of its own."""
    groups = roles.by([*roles.scenario, roles.metric, *roles.group])
    numbers = np.arange(groups.rows) - np.repeat(groups.bounds[:-1], groups.sizes) + 1
    roles.replication = Column.of_numbers(ROW, groups.restored(numbers))


def find_row_replications(roles: Roles, *, scenario_columns: bool) -> None:
    """Rows of averages, or under columns of scenarios, are replications unless they are correlated."""
    averages = any(names.says(metric.name, names.AVERAGE) for metric in roles.metrics) and not roles.index
    numbered = roles.replication or any(metric.replication for metric in roles.metrics)
    if numbered or roles.time or roles.one_row_each or not (scenario_columns or averages):
        return
    if looks_independent(roles.groups, [metric.column for metric in roles.metrics]):
        number_rows(roles)
        roles.notes.append(
            "Each row was taken as a replication. If rows follow one run, set replication to false."
        )
