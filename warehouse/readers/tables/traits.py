"""What a column's numbers look like."""

from collections.abc import Sequence

import numpy as np

from halfwidth.warehouse.readers.model import Floats
from halfwidth.warehouse.readers.tables.column import Column
from halfwidth.warehouse.readers.tables.groups import Groups

# How many opening rows show what kind of number a column holds.
OPENING = 4096
# More rows than this, with nothing to say that they are replications, are the observations of a run.
MOST_UNNAMED_REPLICATIONS = 1000


def opening(column: Column) -> Floats:
    values = column.parsed.values[:OPENING]
    return values[np.isfinite(values)]


def is_whole(column: Column) -> bool:
    values = opening(column)
    return bool(np.all(values == np.rint(values)))


def is_round(column: Column) -> bool:
    """Whether the values have the few digits of something that a person chose."""
    return all(
        abs(float(f"{x:.4g}") - x) <= 1e-12 * abs(x) for x in np.unique(opening(column))[:100].tolist()
    )


def repeats(column: Column) -> bool:
    return 2 * len(column.levels.names) <= column.rows


def counts_up(groups: Groups, column: Column, least: int) -> bool:
    """Whether it goes up by one from row to row, apart from starting again, for at least `least` steps."""
    steps = groups.opening_steps(column)
    ones = np.count_nonzero(steps == 1)
    return bool(
        ones >= least
        and ones >= 0.9 * len(steps)
        and bool(np.all((steps == 1) | (steps < -1)))
        and is_whole(column)
    )


def looks_independent(groups: Groups, columns: Sequence[Column]) -> bool:
    """Whether rows could be replications: not too many, and no lag-1 correlation (one-sided, at 1%)."""
    if groups.sizes.max() > MOST_UNNAMED_REPLICATIONS:
        return False
    scores = []
    for column in columns[:50]:
        values, sizes = np.nan_to_num(groups.arranged(column)[:], posinf=0, neginf=0), groups.sizes
        values = values / max(float(np.abs(values).max()), 1e-300)
        centred = values - np.repeat(np.add.reduceat(values, groups.bounds[:-1]) / sizes, sizes)
        if (spread := centred @ centred) > 1e-20:
            scores.append(centred[1:] @ centred[:-1] / spread * np.sqrt(len(values)))
    return not scores or float(np.median(scores)) < 2.33


def is_running_total(column: Floats, source: Floats) -> bool:
    """Whether `column` is the running mean or sum of `source`, to the digits that files keep."""
    if len(column) < 5 or np.ptp(source) == 0 or np.ptp(column) == 0 or np.count_nonzero(source) < 3:
        return False
    sums = np.cumsum(source)
    for running in (sums / np.arange(1, len(sums) + 1), sums):
        if np.all(np.abs(column - running) <= 0.01 * np.ptp(running)):
            return True
    return False
