"""Find the column that names the scenario, and the columns that hold its settings."""

import numpy as np

from halfwidth.warehouse.readers.tables import names
from halfwidth.warehouse.readers.tables.column import Column, Text
from halfwidth.warehouse.readers.tables.groups import WINDOW, Groups
from halfwidth.warehouse.readers.tables.roles import Roles, listed
from halfwidth.warehouse.readers.tables.traits import OPENING, is_round, is_whole, opening, repeats

# This many rows at each level, or this many levels in order, are more than chance or a design would give.
MANY = 20
FEW = 4


def find_scenario(roles: Roles) -> None:
    named = [column for column in roles.free if names.says(column.name, names.SCENARIO)]
    if named:
        named.sort(key=lambda column: (-len(column.labels.names), column.numeric))
        roles.scenario = [roles.claim(named[0])]
        if rivals := _rivals(roles):
            raise _question(roles, [*roles.scenario, *rivals])
        for column in named[1:]:
            roles.leave_out(column, "another name for the scenario")
        return
    possible = [column for column in roles.free if _may_be_factor(roles, column)]
    candidates = [column for column in possible if _is_set_before_runs(roles, column, sure=False)]
    varied = [column for column in candidates if len(column.levels.names) > 1]
    # In a small table, counts can fall into a pattern by chance.
    if roles.table.rows < MANY:
        varied = [column for column in varied if _is_called_factor(column)] or varied
    if not varied:
        roles.scenario = [roles.claim(column) for column in candidates if len(candidates) == 1]
        for column in possible:
            passing = names.says(column.name, names.OUTCOME, names.ATTRIBUTE)
            if not column.numeric and not passing and 1 < len(column.levels.names) <= MANY:
                roles.warn(
                    f'rows are pooled whatever their "{column.name}". To split them, set scenario or group.'
                )
        return

    def merit(column: Column) -> tuple[int, bool, bool]:
        return len(column.levels.names), names.says(column.name, names.LIKELY_SCENARIO), not column.numeric

    varied.sort(key=merit, reverse=True)
    best = Groups.by([varied[0].levels], roles.table.rows)
    # A column that merely spells out the best one's settings is its factor, not a rival.
    if any(not best.fixes(c.levels) or (merit(c) == merit(varied[0]) and not c.numeric) for c in varied[1:]):
        raise _question(roles, varied)
    roles.scenario = [roles.claim(varied[0])]


def _is_called_factor(column: Column) -> bool:
    return not column.numeric or names.says(column.name, names.SETTING, names.LIKELY_SCENARIO)


def check_given_scenario(roles: Roles) -> None:
    if rivals := _rivals(roles):
        roles.warn(
            f"runs that differ in {listed([c.name for c in rivals])} are pooled, as scenario omits it."
        )


def _rivals(roles: Roles) -> list[Column]:
    """Columns that tell runs apart within one scenario."""
    scenarios = roles.by(roles.scenario)
    return [
        column
        for column in roles.free
        if (named := names.says(column.name, names.SCENARIO)) or _may_be_factor(roles, column)
        if not scenarios.fixes(column.levels)
        and (named or (not roles.one_row_each and _is_set_before_runs(roles, column, sure=True)))
    ]


def _question(roles: Roles, candidates: list[Column]) -> Exception:
    choices = [column.name for column in roles.table.columns if column in candidates]
    return roles.table.error(
        f"which column is the scenario? It could be {listed(choices)}. Set scenario (--scenario) to one of "
        f"them, or to a list for their combinations: scenario: [{', '.join(choices[:8])}]."
    )


def _may_be_factor(roles: Roles, column: Column) -> bool:
    """A quick test, so that columns of measurements are never sorted into levels."""
    likely = names.says(column.name, names.LIKELY_SCENARIO)
    others = (names.IDENTIFIER, names.ENTITY, names.CLOCK, names.PERIOD, *names.REPLICATION)
    if column.parsed.stamp or (names.says(column.name, *others) and not likely):
        return False
    if not column.numeric:
        return likely or repeats(column)
    head = opening(column)
    distinct = np.unique(head)
    if not len(distinct) or len(roles.measured) < 2 or (len(column.parsed.bad) and not likely):
        return False
    if likely or column.rows <= OPENING:
        return likely or repeats(column)
    if np.count_nonzero(np.diff(head)) * 8 < len(head):
        return isinstance(column.given_text, Text) or repeats(column)
    if 2 * len(distinct) > len(head) and not names.says(column.name, names.SETTING):
        return False
    # Rows are interleaved: a factor then follows the replication, or has as many rows at each level.
    values, windows = column.parsed.values, range(0, column.rows, WINDOW)
    first, last = (
        sum(np.count_nonzero(values[start : start + WINDOW] == level) for start in windows)
        for level in distinct[[0, -1]]
    )
    if first == last > 1:
        return not _counts_rows(roles.groups, column)
    return not roles.one_row_each and not roles.groups.opening_steps(column).any()


def _counts_rows(runs: Groups, column: Column) -> bool:
    """Whether it climbs through every run like an index or a clock."""
    steps = runs.opening_steps(column)
    if not len(steps) or np.mean(steps > 0) < 0.9 or names.says(column.name, names.SETTING):
        return False
    from_one = (
        np.all(steps[steps > 0] == 1) and opening(column).min() in (0, 1) and not column.name.endswith("s")
    )
    return bool(from_one or len(np.unique(opening(column))) > MANY)


def _is_set_before_runs(roles: Roles, column: Column, *, sure: bool) -> bool:
    """Whether the rows are laid out as a factor would lay them out. `sure` takes less on trust."""
    levels, runs, name = column.levels, roles.groups, column.name
    likely = names.says(name, names.LIKELY_SCENARIO)
    if column.numeric and likely:
        likely = is_whole(column) and not names.says(name, names.COUNTABLE, names.RESULT)
    if len(levels.names) == 1 or (likely and not sure):
        return likely
    cells = runs.split(levels)
    counts = np.bincount(levels.codes, np.diff(levels.starts, append=column.rows))
    balanced = counts.min() == counts.max() > 1
    if column.numeric:
        result = (names.says(name, names.RESULT) and not names.says(name, names.SETTING)) or not is_round(
            column
        )
    else:
        result = names.says(name, names.OUTCOME)
    believable = _is_called_factor(column) or column.rows >= MANY
    if len(cells) == len(runs):
        # Runs are numbered through the whole study, and each has one level.
        if roles.one_row_each and column.numeric:
            return believable and not result and balanced and _is_patterned(column)
        return not result and (len(levels.names) < len(runs) or names.says(name, names.SETTING))
    clock = _clock(roles)
    if clock and _restarts_with(runs, cells, clock):
        return True
    crossed = len(cells) == len(runs) * len(levels.names)
    blocks = len(cells.starts) == len(cells) and cells.sizes.min() > 1
    if clock:
        # Parallel runs of equal length, merged in order of time; customers' classes are never so even.
        even = crossed and cells.sizes.min() == cells.sizes.max() >= MANY and not _is_patterned(column)
        return not blocks and not result and (likely or even)
    if not column.numeric:
        plain = not sure and not names.says(name, names.ATTRIBUTE)
        return (
            (bool(roles.replication) and len(cells) == column.rows)
            or likely
            or (not result and (balanced or blocks or plain))
        )
    if result or _counts_rows(runs, column):
        return False
    # With one row a replication, each level holds the same replications.
    gridded = (
        balanced and crossed and (_is_patterned(column) or (len(runs) > 2 and len(cells) == column.rows))
    )
    gridded = gridded and (believable or (bool(roles.replication) and len(cells) == column.rows))
    unique = (
        believable
        and bool(roles.replication)
        and len(cells) == column.rows
        and len(levels.starts) == len(levels.names)
    )
    return (
        gridded
        or unique
        or (blocks and crossed and cells.sizes.min() >= MANY and not names.says(name, names.STATE))
    )


def _is_patterned(column: Column) -> bool:
    """Whether the levels come in equal blocks or in turn, as nested loops write them."""
    lengths = np.diff(column.levels.starts, append=column.rows)
    codes, count = column.levels.codes, len(column.levels.names)
    return bool(lengths.min() == lengths.max() and np.array_equal(codes[count:], codes[:-count]))


def _clock(roles: Roles) -> Column | None:
    leads = (names.CLOCK, names.PERIOD, names.START, names.END, names.INDEX, names.ENTITY, names.IDENTIFIER)
    named = [column for lead in leads for column in roles.free if names.says(column.name, lead)]
    for column in filter(None, (roles.time, *named)):
        if column.numeric and column.filled == column.rows and not column.name.startswith("Unnamed"):
            steps = roles.groups.opening_steps(column)
            # A number that counts the file's rows says nothing of where runs start.
            row_number = (
                column is not roles.time
                and not names.says(column.name, names.CLOCK)
                and np.all(roles.by([]).opening_steps(column) == 1)
            )
            if np.any(steps > 0) and np.mean(steps >= 0) >= 0.7 and not row_number:
                return column
    return None


def _restarts_with(runs: Groups, cells: Groups, clock: Column) -> bool:
    """Whether time runs back, or stands still, within a replication until it is split into `cells`."""
    if 2 * len(cells) > runs.rows:
        return False
    if len(cells.starts) == len(cells) and cells.sizes.min() > 1 and len(runs.falls(runs.arranged(clock))):
        return True
    inner, outer = cells.opening_steps(clock), runs.opening_steps(clock)
    return bool(len(inner) and np.all(inner > 0) and np.mean(outer <= 0) > 0.3)


def find_factors(roles: Roles) -> None:
    """Columns that hold one value in each scenario are its settings, not its results."""
    scenarios = roles.by(roles.scenario)
    found = [column for column in roles.free if _is_setting(column, scenarios)]
    # A table of nothing but constants is a run whose output never varied.
    others = [
        column for column in roles.measured if column not in found and not names.is_bookkeeping(column.name)
    ]
    roles.factors += [
        roles.claim(column) for column in found if others or roles.metrics or not column.numeric
    ]


def _is_setting(column: Column, scenarios: Groups) -> bool:
    name = column.name
    if column.parsed.stamp or names.says(name, names.IDENTIFIER, names.CLOCK, *names.REPLICATION):
        return False
    if not column.numeric:
        return (
            len(column.levels.names) > 1
            and scenarios.rows > len(scenarios)
            and scenarios.fixes(column.levels)
        )
    if not column.filled or column.fault or scenarios.opening_steps(column).any():
        return False
    called = names.says(name, names.SETTING) and is_round(column)
    if scenarios.rows < 2 * len(scenarios) or (names.says(name, names.RESULT) and not called):
        return False
    if len(column.levels.names) == 1:
        # A rate or a count that is zero throughout is a result that never happened.
        return called and bool(opening(column).any())
    # A result repeats by chance in a few rows, and a rare count stays at zero in many.
    needed = MANY if "0" in column.levels.names else FEW
    return (called or scenarios.rows - len(scenarios) >= needed) and scenarios.fixes(column.levels)
