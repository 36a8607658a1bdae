"""Dates and clock times as seconds."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

import numpy as np

from halfwidth.warehouse.readers.model import Floats
from halfwidth.warehouse.readers.numbers import is_missing
from halfwidth.warehouse.readers.tables.column import Column, Numbers

DAY = 86400.0
_CLOCK = r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(?:([AaPp])\.?[Mm]\.?)?"
_DURATION = re.compile(rf"(?:(\d{{1,9}}) days?,? )?{_CLOCK}", re.ASCII)
_DATE = re.compile(rf"(\d{{1,4}})[-./](\d\d?)[-./](\d{{1,4}})\.?(?:,?[ T]+{_CLOCK})?", re.ASCII)
_SPELLED = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%a %d %b %Y", "%A %B %d %Y")
# Dates are held from here rather than from 1970, which leaves a float's last digits for microseconds.
EPOCH = datetime(2020, 1, 1, tzinfo=UTC)


def with_dates(column: Column, date_format: str | None) -> Column:
    """The column with seconds for its numbers, if it holds dates or clock times."""
    if not len(column.parsed.bad) and date_format is None:
        return column
    probe = column.cells(column.parsed.bad[:10] if len(column.parsed.bad) else range(min(10, column.rows)))
    styles: list[list[Callable[[str], float]]] = [
        [_clock],
        [partial(_date, day_first=True), partial(_date, day_first=False)],
    ]
    if date_format is not None:
        styles = [[lambda text: _seconds(datetime.strptime(text, date_format))]]
    for parsers in styles:
        if column.numeric and not date_format:
            break
        if 2 * max(np.isfinite(_parse(probe, parser)).sum() for parser in parsers) >= max(1, len(probe)):
            return _converted(column, parsers, date_format)
    return column


def _converted(column: Column, parsers: Sequence[Callable[[str], float]], date_format: str | None) -> Column:
    starts, codes, names = column.labels
    lengths = np.diff(starts, append=column.rows)
    first = _parse(names, parsers[0])
    either = len(parsers) > 1 and any(re.match(r"\d\d?[-/]\d", name) for name in names[:10])
    second = _parse(names, parsers[1]) if either else first
    errors = [int(np.isinf(seconds).sum()) for seconds in (first, second)]
    values = np.repeat((first if errors[0] <= errors[1] else second)[codes], lengths)
    bad = np.flatnonzero(np.isinf(values))
    complaint = "is not a date or time like the others. If it is one, set date_format."
    if errors[0] == errors[1] == 0 and np.ptp((first - second)[~np.isnan(first)]) > 1:
        bad = np.flatnonzero(np.repeat((np.abs(first - second) > 1)[codes], lengths))[:1]
        complaint = 'could have the day or the month first. Set date_format, as in "%d/%m/%Y %H:%M".'
    values[np.isinf(values)] = np.nan
    clock = parsers[0] is _clock or (date_format is not None and not re.search("%[dYyjcx]", date_format))
    if clock and date_format is not None:
        values %= DAY
    return replace(column, given_numbers=Numbers(values, bad, "s", "clock" if clock else "date", complaint))


def _parse(cells: Sequence[str], parser: Callable[[str], float]) -> Floats:
    """NaN for a missing cell, and infinity for one that cannot be read."""

    def parse(cell: str) -> float:
        try:
            return parser(cell)
        except (ValueError, OverflowError, re.error):
            return np.nan if is_missing(cell) else np.inf

    return np.fromiter(map(parse, cells), np.float64, len(cells))


def _seconds(moment: datetime) -> float:
    return ((moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - EPOCH).total_seconds()


def _time_of_day(hours: str | None, minutes: str | None, seconds: str | None, half: str | None) -> float:
    hour = int(hours or 0)
    if half:
        hour = hour % 12 + 12 * (half in "Pp")
    return hour * 3600 + int(minutes or 0) * 60 + float((seconds or "0").replace(",", "."))


def _clock(text: str) -> float:
    if not (match := _DURATION.fullmatch(text)):
        raise ValueError(text)
    return int(match[1] or 0) * DAY + _time_of_day(*match.groups()[1:])


def _date(text: str, *, day_first: bool) -> float:
    if text[4:5] == "-":
        try:
            return _seconds(datetime.fromisoformat(text.replace(" UTC", "Z")))
        except ValueError:
            pass
    if match := _DATE.fullmatch(text):
        a, b, c = map(int, match.groups()[:3])
        year, month, day = (a, b, c) if len(match[1]) == 4 else (c, b, a) if day_first else (c, a, b)
        if len(match[1]) < 4 and len(match[3]) not in (2, 4):
            raise ValueError(text)
        moment = datetime(year + 2000 if year < 100 else year, month, day)
        return _seconds(moment) + _time_of_day(*match.groups()[3:])
    time = re.search(rf"{_CLOCK}$", text[:60])
    day_text = re.sub(r"[-,. /]+", " ", text[: time.start()] if time else text).strip()
    for spelling in _SPELLED if re.search(r"[A-Za-z]{3}.*\d\d$", day_text[:60]) else ():
        try:
            return _seconds(datetime.strptime(day_text, spelling)) + (
                _time_of_day(*time.groups()) if time else 0
            )
        except ValueError:
            continue
    raise ValueError(text)
