"""Put each series in order of time, and set its missing and infinite values aside."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from halfwidth.warehouse.readers.model import Floats
from halfwidth.warehouse.readers.tables.arrays import Ints
from halfwidth.warehouse.readers.tables.column import Column
from halfwidth.warehouse.readers.tables.dates import DAY
from halfwidth.warehouse.readers.tables.ramp import Ramp
from halfwidth.warehouse.readers.tables.roles import Metric, Roles

# Values, times, the end of a level, and how many values were missing and infinite.
Part = tuple[Floats, Floats | None, float | None, int, int]


class Timeline:
    def __init__(self, roles: Roles, time: Column | None) -> None:
        self._roles, self._time = roles, time
        groups = roles.groups
        self._order: Ints | None = groups.order
        self._times: Floats | Ramp | None = None
        self._complete = time is None or (time.filled == time.rows and _finite(time.parsed.values))
        if (clock := time or roles.index) is None:
            return
        if time and (fault := time.fault):
            raise roles.table.error(f'column "{time.name}": {fault.message}', fault.row)
        times = groups.arranged(clock)
        if clock.parsed.stamp:
            times = self._from_stamps(times[:], clock)
        if not self._complete or len(groups.falls(times)):
            within = np.lexsort((times[:], np.repeat(np.arange(len(groups)), groups.sizes)))
            known = times[:][np.isfinite(times[:])]
            times = times[:][within]
            if not roles.table.hints.sort and not np.array_equal(known, times[np.isfinite(times)]):
                roles.notes.append(f'Rows were put in order of "{clock.name}".')
            self._order = within if groups.order is None else groups.order[within]
        self._times = times if time else None

    def _from_stamps(self, seconds: Floats, clock: Column) -> Floats:
        groups = self._roles.groups
        if clock.parsed.stamp == "date":
            self._roles.notes.append(f'Time is in seconds from the first "{clock.name}" of each replication.')
            first = np.fmin.reduceat(seconds, groups.bounds[:-1])
            return np.asarray(np.round(seconds - np.repeat(first, groups.sizes), 6))
        self._roles.notes.append(f'The clock times in "{clock.name}" were turned into seconds.')
        # A clock that drops by most of a day has passed midnight.
        wraps = np.cumsum(np.append(False, (np.diff(seconds) < -DAY / 2) & (seconds[:-1] < DAY)))
        return np.asarray(seconds + DAY * (wraps - np.repeat(wraps[groups.bounds[:-1]], groups.sizes)))

    def cut(self, metric: Metric, ends: Sequence[float | None] | None) -> Iterator[Part]:
        """`ends` is None unless the metric is a level."""
        column = metric.column
        values = column.numbers() if self._order is None else column.numbers()[self._order]
        clean = self._complete and _finite(values)
        # In a wide table a shorter run leaves the rest of its column empty.
        ragged = bool(metric.replication or metric.scenario or metric.time)
        bounds = self._roles.groups.bounds.tolist()
        for position, (start, stop) in enumerate(pairwise(bounds)):
            part, end = values[start:stop], ends[position] if ends else None
            times = self._times
            if times is not None:
                times = times.shared(start, stop) if isinstance(times, Ramp) else times[start:stop]
            if clean:
                yield part, times, self._checked(end, times, metric), 0, 0
                continue
            keep, absent = np.isfinite(part), np.isnan(part)
            if times is not None and self._time:
                timed = np.isfinite(times)
                if len(lost := np.flatnonzero(keep & ~timed)):
                    raise self._untimed(self._time, start + int(lost[0]))
                if ends and end is None and not ragged and timed.any() and not keep[timed][-1]:
                    end = float(times[timed][-1])
                times = times if keep.all() else times[keep]
            missing = int(absent.sum()) - (int(np.cumprod(absent[::-1]).sum()) if ragged else 0)
            infinite = len(part) - int(keep.sum() + absent.sum())
            yield (
                part if keep.all() else part[keep],
                times,
                self._checked(end, times, metric),
                missing,
                infinite,
            )

    def _checked(self, end: float | None, times: Floats | None, metric: Metric) -> float | None:
        if end is not None and times is not None and len(times) and end < times[-1]:
            raise self._roles.table.error(
                f'"{metric.name}" has a row at time {times[-1]:g}, after the end of the run at {end:g}. '
                "Raise end_time, or leave later rows out with filter."
            )
        return end

    def _untimed(self, time: Column, position: int) -> Exception:
        return self._roles.table.error(
            f'column "{time.name}" is missing, so the row has no time. Fill it in, or leave such rows out '
            f"with filter: not missing(`{time.name}`).",
            position if self._order is None else int(self._order[position]),
        )


def _finite(values: Floats | Ramp) -> bool:
    values = values.firsts if isinstance(values, Ramp) else values
    return bool(np.isfinite(values.min()) and np.isfinite(values.max()))
