"""Split a table's rows by the labels in some columns. Rows that are already together are never sorted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from halfwidth.warehouse.readers.model import Floats
from halfwidth.warehouse.readers.tables.arrays import Ints
from halfwidth.warehouse.readers.tables.column import Column, Labels
from halfwidth.warehouse.readers.tables.ramp import Ramp

# Long columns are scanned this many rows at a time, to keep temporary arrays small.
WINDOW = 2**18


@dataclass(frozen=True, eq=False)
class Groups:
    """From each of `starts` until the next, rows are in the group `codes`, numbered as they first appear."""

    starts: Ints
    codes: Ints
    # Each group's first row.
    firsts: Ints
    rows: int

    @classmethod
    def by(cls, keys: Sequence[Labels], rows: int) -> "Groups":
        starts = _union([key.starts for key in keys], rows)
        codes, count = np.zeros(len(starts), np.int64), 1
        for key in keys:
            if count * len(key.names) > 2**62:
                codes, count = np.unique(codes, return_inverse=True)[1], len(starts)
            codes = codes * len(key.names) + _codes_at(key, starts)
            count *= len(key.names)
        if count > 4 * len(codes):
            codes, count = np.unique(codes, return_inverse=True)[1], len(starts)
        first = np.full(count, len(codes))
        first[codes[::-1]] = np.arange(len(codes))[::-1]
        appearance = np.sort(first[first < len(codes)])
        number = np.empty(count, np.int64)
        number[codes[appearance]] = np.arange(len(appearance))
        return cls(starts, number[codes], starts[appearance], rows)

    def __len__(self) -> int:
        return len(self.firsts)

    @property
    def key(self) -> Labels:
        return Labels(self.starts, self.codes, range(len(self)))  # type: ignore[arg-type]

    def split(self, *keys: Labels) -> "Groups":
        return Groups.by([self.key, *keys], self.rows)

    def fixes(self, key: Labels) -> bool:
        """Whether every group has a single label of `key`."""
        return len(key.names) <= len(self) and len(self.split(key)) == len(self)

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.codes, np.diff(self.starts, append=self.rows)).astype(np.int64)

    @cached_property
    def bounds(self) -> Ints:
        """Where each group starts, and the last ends, in an arranged column."""
        return np.append(0, np.cumsum(self.sizes))

    @cached_property
    def order(self) -> Ints | None:
        """The rows, group by group; None when that is the order they have."""
        if len(self.starts) == len(self):
            return None
        # NumPy sorts 16-bit keys by radix, in linear time.
        codes = self.codes.astype(np.min_scalar_type(len(self)))
        return np.argsort(np.repeat(codes, np.diff(self.starts, append=self.rows)), kind="stable")

    def arranged(self, column: Column) -> Floats | Ramp:
        return column.parsed.values if self.order is None else column.numbers()[self.order]

    def restored(self, arranged: Ints) -> Ints:
        """The reverse of arranging."""
        if self.order is None:
            return arranged
        values = np.empty_like(arranged)
        values[self.order] = arranged
        return values

    def row(self, position: int) -> int:
        return position if self.order is None else int(self.order[position])

    def steps(self, values: Floats | Ramp) -> Iterator[tuple[int, Floats]]:
        """(Position, change from each value to the next) by windows; NaN across groups and at gaps."""
        for start in range(0, len(values) - 1, WINDOW):
            with np.errstate(invalid="ignore", over="ignore"):
                steps = np.diff(values[start : start + WINDOW + 1])
            low, high = np.searchsorted(self.bounds, (start, start + len(steps)), "right")
            steps[self.bounds[low:high] - 1 - start] = np.nan
            yield start, steps

    def falls(self, values: Floats | Ramp) -> Ints:
        """The positions at which an arranged column is lower than just before."""
        found = [np.flatnonzero(steps < 0) + start + 1 for start, steps in self.steps(values)]
        return np.concatenate([np.empty(0, np.int64), *found])

    def opening_steps(self, column: Column) -> Floats:
        """The changes within groups over the first window: enough to tell what kind of column it is."""
        head = column.parsed.values if self.order is None else column.numbers()[self.order[: WINDOW + 1]]
        for _, steps in self.steps(head):
            return steps[~np.isnan(steps)]
        return np.empty(0)


def _union(starts: Sequence[Ints], rows: int) -> Ints:
    if sum(map(len, starts)) * 16 < rows:
        return np.unique(np.concatenate([np.zeros(1, np.int64), *starts]))
    marked = np.zeros(rows, bool)
    marked[:1] = True
    for some in starts:
        marked[some] = True
    return np.flatnonzero(marked)


def _codes_at(key: Labels, starts: Ints) -> NDArray[Any]:
    return key.codes if len(key.starts) == len(starts) else key.at(starts)
