"""Find the column of time, or failing that the one that numbers the observations."""

import numpy as np

from halfwidth.warehouse.readers.tables import names
from halfwidth.warehouse.readers.tables.arrays import Ints
from halfwidth.warehouse.readers.tables.column import Column
from halfwidth.warehouse.readers.tables.groups import Groups
from halfwidth.warehouse.readers.tables.roles import Roles
from halfwidth.warehouse.readers.tables.traits import counts_up, is_whole

# Random values fall half the time; records written as entities leave are nearly in order of arrival.
MOSTLY_RISING = 0.9
# Random values rise this many times running once in 40,320.
CONVINCING_STEPS = 7


def find_time(roles: Roles) -> None:
    groups = roles.groups
    numeric = [column for column in roles.free if column.numeric and column.filled]
    if len(numeric) + len(roles.metrics) < 2:
        return
    clocks = [column for column in numeric if names.says(column.name, names.CLOCK)]
    # Simulated time is better than a count of steps, and either than the date on which the run was made.
    clocks.sort(key=lambda column: (column.parsed.stamp is not None, "step" in names.words(column.name)))
    events = [
        column
        for column in numeric
        if names.says(column.name, names.START, names.END) and column.filled == column.rows
    ]
    dated = [column for column in numeric if column.parsed.stamp]
    periods = [column for column in numeric if names.says(column.name, names.PERIOD)]
    for candidates, share in (
        (clocks, 0.7),
        (events + dated, 1),
        (periods, 1),
        (events + periods, MOSTLY_RISING),
    ):
        for column in candidates:
            steps = groups.opening_steps(column)
            if (
                np.any(steps > 0)
                and np.mean(steps >= 0) >= share
                and (share == 1 or len(steps) > 20 or steps.min() >= 0)
            ):
                roles.time = roles.claim(column)
                return
    for column in clocks:
        if _is_disordered_time(groups, column):
            roles.time = roles.claim(column)
            return
        if groups.opening_steps(column).any():
            roles.warn(f'"{column.name}" goes up and down, so it was not taken as time. Set time if it is.')
    first = roles.table.columns[0]
    if first in numeric and not names.says(
        first.name, names.RESULT, names.IDENTIFIER, names.ENTITY, names.RUNNING
    ):
        steps = groups.opening_steps(first)
        rising = len(steps) >= (CONVINCING_STEPS if roles.table.named else 2) and np.mean(steps > 0) > 0.5
        if (
            rising
            and np.mean(steps >= 0) >= 0.98
            and not counts_up(groups, first, 2)
            and not first.name.startswith("Unnamed")
        ):
            roles.time = roles.claim(first)


def _is_disordered_time(groups: Groups, column: Column) -> bool:
    """Shuffled or reversed rows: dates, a falling column, or a grid on which no value comes twice."""
    steps = groups.opening_steps(column)
    if not steps.any():
        return False
    grid = np.diff(np.sort(groups.arranged(column)[: int(groups.sizes[0])]))
    even = len(grid) >= 2 and grid[0] > 0 and np.allclose(grid, grid[0])
    return bool(column.parsed.stamp or even or (len(steps) >= CONVINCING_STEPS and np.all(steps <= 0)))


def find_index(roles: Roles) -> None:
    groups = roles.groups
    for column in roles.free:
        if column.name.startswith("Unnamed") or not column.numeric or column.filled < column.rows:
            continue
        if names.says(column.name, names.INDEX, names.ITERATION) and is_whole(column):
            if counts_up(groups, column, 2) or _is_disordered_time(groups, column):
                roles.index = column
                return
        elif names.says(column.name, names.ENTITY, names.IDENTIFIER) and counts_up(groups, column, 2):
            roles.index = column
            return


def restarts(groups: Groups, clock: Column) -> Ints:
    """The arranged positions at which time starts afresh within a series, if it never falls otherwise."""
    values = groups.arranged(clock)
    falls = groups.falls(values)
    if not len(falls) or 3 * (len(falls) + len(groups)) > groups.rows or clock.parsed.stamp == "clock":
        return falls[:0]
    times = values[:]
    edges = np.union1d(falls, groups.bounds)
    after = np.searchsorted(edges, falls)
    start, end, again = times[edges[after - 1]], times[falls - 1], times[falls]
    lengths = np.minimum(falls - edges[after - 1], edges[after + 1] - falls)
    overlapping = (again < start + 0.5 * (end - start)) & (times[edges[after + 1] - 1] > start)
    return falls if np.all(overlapping & (lengths > 1)) else falls[:0]


def split_at_restarts(roles: Roles, *, allowed: bool) -> None:
    """Runs written one after another with no label are replications; under one label they are a fault."""
    clock, groups = roles.time or roles.index, roles.groups
    if clock is None or roles.table.hints.sort or not len(found := restarts(groups, clock)):
        return
    row = groups.row(int(found[0]))
    if roles.replication or not allowed or any(metric.replication for metric in roles.metrics):
        raise roles.table.error(
            f'"{clock.name}" starts again within one replication. If these rows are another run, set '
            "scenario, replication or group to the column that says so.",
            row,
        )
    count = np.cumsum(np.isin(np.arange(groups.rows), found))
    numbers = count - np.repeat(count[groups.bounds[:-1]], groups.sizes) + 1
    if groups.order is not None:
        numbers[groups.order] = numbers.copy()
    roles.replication = Column.of_numbers("replication", numbers)
    roles.warnings.append(
        f'{roles.table.place(row)}: "{clock.name}" starts again, so each stretch was taken as a replication. '
        "If they are scenarios, set scenario to the column that says so."
    )
