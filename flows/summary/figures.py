"""Numbers rounded to the digits that they support."""

import math
from collections.abc import Mapping
from typing import Any

NOTHING = "-"
_LISTED = 5


def number(value: Any) -> str:
    """Four significant digits, and all the digits of a count."""
    if value is None:
        return NOTHING
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if isinstance(value, int) or 1_000 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:.4g}"


def to_precision(value: float | None, half_width: float | None) -> str:
    """To the half-width's first digit, or its second when the first is a 1."""
    if value is None or not half_width:
        return NOTHING if value is None else f"{value:,.10g}"
    last = math.floor(math.log10(half_width / 2))
    if -7 <= last <= 9 and abs(value) < 1e15:
        return f"{round(value, -last) + 0.0:,.{max(0, -last)}f}"
    first = math.floor(math.log10(abs(value))) if value else last
    return f"{value:.{min(16, max(0, first - last))}e}"


def estimate_and_interval(values: Mapping[str, Any]) -> tuple[str, str]:
    estimate, lower, upper = values.get("estimate"), values.get("lower"), values.get("upper")
    if lower is None or upper is None:
        return number(estimate), NOTHING
    # A skewed interval's short side sets the digits, so that a limit never rounds onto the estimate.
    sides = [upper / 2 - lower / 2] + (
        [] if estimate is None else [2 * (estimate - lower), 2 * (upper - estimate)]
    )
    width = min((side for side in sides if side > 0), default=0.0)
    if estimate and abs(estimate) > width / 10:
        # With one digit, a loose estimate such as 24 would read as 20.
        width = min(width, abs(estimate) / 5)
    return to_precision(estimate, width), f"{to_precision(lower, width)} to {to_precision(upper, width)}"


def percent(fraction: float) -> str:
    return f"{100 * fraction:.6g}%"


def cut(values: Mapping[str, Any]) -> str:
    """Such as "120 (1%)"."""
    dropped, share = values.get("truncated"), values.get("truncated_fraction")
    if dropped is None:
        return NOTHING
    text = f"{'up to ' if values.get('cuts') else ''}{dropped:,}"
    if dropped and share is not None:
        text += f" ({share:.0%})" if share >= 0.005 else " (<1%)"
    return f"{text}, fixed" if values.get("overruled") else text


def amount(more: float, unit: str | None) -> str:
    """Such as "about 31,000 more observations". It rounds up, so that the advice is enough."""
    if more < 1_000 and unit != "time":
        count = math.ceil(more)
        return f"{count} more {(unit or 'observations').removesuffix('s' if count == 1 else '')}"
    step = 10 ** (math.floor(math.log10(more)) - 1)
    rounded = math.ceil(more / step) * step
    figure = number(rounded) if rounded < 1e12 else f"{rounded:.2g}"
    return f"about {figure} more {'units of time' if unit == 'time' else unit}"


def advice(values: Mapping[str, Any]) -> str:
    """How much more a result asks for, or nothing."""
    more = values.get("more")
    if not isinstance(more, Mapping):
        return amount(more, values.get("unit") or "observations") if more else ""
    units = values.get("units") or {}
    needs = [f"{amount(n, units.get(name) or 'observations')} of {name}" for name, n in more.items() if n]
    return listing(needs)


def listing(items: list[str], most: int = _LISTED, between: str = ", ") -> str:
    others = len(items) - most
    return between.join(items) if others <= 1 else f"{between.join(items[:most])} and {others:,} others"


def verdict(name: str, values: Mapping[str, Any]) -> str:
    more = advice(values) if name == "needs_data" else ""
    return name.replace("_", " ") + (f": {more}" if more else "")
