"""Find the columns that say which series a row belongs to: replication, metric, group and scenario."""

import numpy as np

from halfwidth.warehouse.readers.tables import names
from halfwidth.warehouse.readers.tables.column import Column, Text
from halfwidth.warehouse.readers.tables.groups import Groups
from halfwidth.warehouse.readers.tables.roles import Roles, listed
from halfwidth.warehouse.readers.tables.traits import OPENING, is_round, is_whole, looks_independent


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
        if not looks_independent(scenarios, [other for other in roles.free if other.numeric]):
            roles.replication, roles.index = None, column
            roles.notes.append(
                f'"{column.name}" was taken to count the steps of one run; replication overrules.'
            )


def find_metric(roles: Roles) -> None:
    texts = [column for column in roles.free if not column.numeric]
    valued = bool(roles.metrics) or any(names.says(column.name, names.VALUE) for column in roles.free)
    for column in texts:
        likely = valued and names.says(column.name, names.LIKELY_METRIC) and _repeats(column)
        if likely or names.says(column.name, names.METRIC):
            roles.metric = roles.claim(column)
            return


def find_group(roles: Roles) -> None:
    for column in list(roles.free):
        if not column.numeric and names.says(column.name, names.GROUP) and _repeats(column):
            roles.group.append(roles.claim(column))


def find_scenario(roles: Roles) -> None:
    named = [column for column in roles.free if names.says(column.name, names.SCENARIO)]
    candidates = [column for column in roles.free if column not in named and _may_be_factor(roles, column)]
    if named:
        named.sort(key=lambda column: (-len(column.labels.names), column.numeric))
        roles.scenario = [roles.claim(named[0])]
        scenarios = roles.by(roles.scenario)
        rivals = [column for column in (*named[1:], *candidates) if not scenarios.fixes(column.levels)]
        rivals = [
            c for c in rivals if c in named or (not roles.one_row_each and _evidence(roles, c, sure=True))
        ]
        if rivals:
            raise _question(roles, [*roles.scenario, *rivals])
        for column in named[1:]:
            roles.leave_out(column, "another name for the scenario")
        return
    candidates = [column for column in candidates if _evidence(roles, column, sure=False)]
    varied = [column for column in candidates if len(column.levels.names) > 1]
    if not varied:
        roles.scenario = [roles.claim(column) for column in candidates[:1] if len(candidates) == 1]
        return

    def merit(column: Column) -> tuple[int, bool, bool]:
        return len(column.levels.names), names.says(column.name, names.LIKELY_SCENARIO), not column.numeric

    varied.sort(key=merit, reverse=True)
    best = Groups.by([varied[0].levels], roles.table.rows)
    # A column that merely spells out the best one's settings is its factor, not a rival.
    if any(not best.fixes(c.levels) or (merit(c) == merit(varied[0]) and not c.numeric) for c in varied[1:]):
        raise _question(roles, [column for column in roles.table.columns if column in varied])
    roles.scenario = [roles.claim(varied[0])]


def _question(roles: Roles, candidates: list[Column]) -> Exception:
    choices = [column.name for column in candidates]
    return roles.table.error(
        f"which column is the scenario? It could be {listed(choices)}. Set scenario (--scenario) to one of "
        f"them, or to a list for their combinations: scenario: [{', '.join(choices[:8])}]."
    )


def _repeats(column: Column) -> bool:
    return 2 * len(column.levels.names) <= column.rows


def _may_be_factor(roles: Roles, column: Column) -> bool:
    """A quick test, so that columns of measurements are never sorted into levels."""
    others = (names.SEED, names.IDENTIFIER, names.ENTITY, names.CLOCK, names.PERIOD, *names.REPLICATION)
    if names.says(column.name, names.LIKELY_SCENARIO) and not column.numeric:
        return True
    if column.parsed.stamp or (
        names.says(column.name, *others) and not names.says(column.name, names.LIKELY_SCENARIO)
    ):
        return False
    if not column.numeric:
        return _repeats(column)
    opening = column.parsed.values[:OPENING]
    distinct = np.unique(opening[np.isfinite(opening)])
    if (
        not len(distinct)
        or len(column.parsed.bad)
        or not any(c.numeric for c in roles.free if c is not column)
        and not roles.metrics
    ):
        return False
    if column.rows <= OPENING or (isinstance(column.given_text, Text) and column.given_text.compact):
        return _repeats(column)
    if np.count_nonzero(np.diff(opening)) * 8 < len(opening):
        return True
    if 2 * len(distinct) > len(opening):
        return False
    # Rows are interleaved: a factor then follows the replication, or has as many rows at each level.
    values, runs = column.numbers(), roles.groups
    if np.count_nonzero(values == distinct[0]) == np.count_nonzero(values == distinct[-1]):
        return True
    return not roles.one_row_each and not runs.opening_steps(column).any()


def _evidence(roles: Roles, column: Column, *, sure: bool) -> bool:
    """Whether the rows are laid out as if `column` were set before each run. `sure` asks for more."""
    levels, runs = column.levels, roles.groups
    likely = names.says(column.name, names.LIKELY_SCENARIO)
    likely = likely and not (
        column.numeric and (names.says(column.name, names.COUNTABLE) or not is_whole(column))
    )
    if len(levels.names) == 1 or (likely and not sure):
        return likely
    cells = runs.split(levels)
    counts = np.bincount(levels.codes, np.diff(levels.starts, append=column.rows))
    balanced = counts.min() == counts.max() > 1
    result = column.numeric and (names.says(column.name, names.RESULT) or not is_round(column))
    attribute = names.says(column.name, names.ATTRIBUTE)
    if len(cells) == len(runs):
        # Runs are numbered through the whole study, and each has one level.
        if not column.numeric:
            return not names.says(column.name, names.OUTCOME) and len(levels.names) < len(runs) + (
                not roles.one_row_each
            )
        return not result and (not roles.one_row_each or (balanced and _patterned(column)))
    if _restarts_with(roles, column, cells):
        return True
    crossed = len(cells) == len(runs) * len(levels.names)
    blocks = len(cells.starts) == len(cells) and cells.sizes.min() > 1
    timed = _clock(roles) is not None
    if column.numeric:
        # With one row a replication, each level must hold the same replications.
        tidy = balanced and crossed and (_patterned(column) or bool(roles.replication) and len(runs) > 2)
        return not result and not timed and (tidy or (blocks and cells.sizes.min() >= 20 and crossed))
    if roles.replication and len(cells) == column.rows:
        return True
    if timed:
        return likely and not blocks
    return likely or (
        not names.says(column.name, names.OUTCOME) and (balanced or blocks or not (sure or attribute))
    )


def _patterned(column: Column) -> bool:
    """Whether the levels come in equal blocks or in turn, as nested loops write them."""
    lengths = np.diff(column.levels.starts, append=column.rows)
    codes, count = column.levels.codes, len(column.levels.names)
    return bool(lengths.min() == lengths.max() and np.array_equal(codes[count:], codes[:-count]))


def _clock(roles: Roles) -> Column | None:
    patterns = (
        names.CLOCK,
        names.PERIOD,
        names.START,
        names.END,
        names.INDEX,
        names.ENTITY,
        names.IDENTIFIER,
    )
    for column in filter(
        None, (roles.time, *(c for p in patterns for c in roles.free if names.says(c.name, p)))
    ):
        if column.numeric and column.filled == column.rows and not column.name.startswith("Unnamed"):
            steps = roles.groups.opening_steps(column)
            if len(steps) and np.mean(steps >= 0) >= 0.7 and np.any(steps > 0):
                return column
    return None


def _restarts_with(roles: Roles, column: Column, cells: Groups) -> bool:
    """Whether time runs back, or stands still, within a replication until `column` splits it."""
    if (clock := _clock(roles)) is None or 2 * len(cells) > column.rows:
        return False
    runs = roles.groups
    if len(runs.falls(runs.arranged(clock))) and len(cells.starts) == len(cells) and cells.sizes.min() > 1:
        return True
    inner, outer = cells.opening_steps(clock), runs.opening_steps(clock)
    return bool(len(inner) and np.all(inner > 0) and np.mean(outer <= 0) > 0.3)


def find_factors(roles: Roles) -> None:
    """Columns that hold one value in each scenario are its settings, not its results."""
    scenarios = roles.by(roles.scenario)
    if roles.table.rows < 2 * len(scenarios) + (len(scenarios) == 1):
        return
    found = []
    for column in roles.free:
        if column.parsed.stamp or names.says(column.name, names.SEED, names.IDENTIFIER, *names.REPLICATION):
            continue
        if column.numeric and (not column.filled or column.fault or scenarios.opening_steps(column).any()):
            continue
        constant = len(column.levels.names) == 1
        if column.numeric and (
            names.says(column.name, names.RESULT, names.CLOCK)
            or (constant and not (is_round(column) and column.parsed.values[:1][0]))
        ):
            continue
        if (column.numeric or not constant) and scenarios.fixes(column.levels):
            found.append(column)
    # A table of nothing but constants is a run whose output never varied.
    varying = [
        c
        for c in roles.free
        if c.numeric and c.filled and c not in found and not names.is_bookkeeping(c.name)
    ]
    roles.factors += [
        roles.claim(column) for column in found if varying or roles.metrics or not column.numeric
    ]
