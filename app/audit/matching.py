"""Where a stored result differs, beyond rounding, from the same result computed again."""

import json
import math
from collections.abc import Callable, Iterator
from typing import Any

from halfwidth.warehouse.results import EncodedResult

# Relative and absolute. Evidence is looser, because it holds what searches and fits pass on their way.
ANSWERS = (1e-9, 0.0)
EVIDENCE = (1e-6, 1e-12)
_PARTS = {"values": ANSWERS, "options": ANSWERS, "warnings": ANSWERS, "carry": EVIDENCE, "evidence": EVIDENCE}
_LONGEST = 200
_ABSENT = object()


def without_wording(row: EncodedResult) -> EncodedResult:
    """For a result of another release, which may put the same numbers in other words."""
    evidence = _blanked(json.loads(row.evidence))
    values = _blanked(json.loads(row.values), lambda text: text.endswith("."))
    return row._replace(reason="", warnings="[]", values=json.dumps(values), evidence=json.dumps(evidence))


def _blanked(content: Any, is_prose: Callable[[str], bool] = lambda text: True) -> Any:
    if isinstance(content, dict):
        return {key: _blanked(item, is_prose) for key, item in content.items() if key != "workings"}
    if isinstance(content, list):
        return [_blanked(item, is_prose) for item in content]
    return "" if isinstance(content, str) and is_prose(content) else content


def mismatches(stored: EncodedResult, fresh: EncodedResult) -> Iterator[str]:
    for name in dict.fromkeys(("verdict", "values", "reason", "task", "method", "method_version", *_PARTS)):
        ours, theirs = getattr(stored, name), getattr(fresh, name)
        if ours == theirs:
            continue
        if name not in _PARTS:
            yield _sentence(name, ours, theirs)
            continue
        ours, theirs = json.loads(ours), json.loads(theirs)
        if name == "options" and isinstance(ours, dict):
            # A later release may have added an option.
            theirs = {key: value for key, value in theirs.items() if key in ours}
        yield from _walk(name, ours, theirs, _PARTS[name])


def _walk(place: str, stored: Any, fresh: Any, tolerance: tuple[float, float]) -> Iterator[str]:
    if isinstance(stored, dict) and isinstance(fresh, dict):
        for key in fresh | stored:
            yield from _walk(f"{place}.{key}", stored.get(key, _ABSENT), fresh.get(key, _ABSENT), tolerance)
    elif isinstance(stored, list) and isinstance(fresh, list) and len(stored) == len(fresh):
        for index, pair in enumerate(zip(stored, fresh, strict=True)):
            yield from _walk(f"{place}[{index}]", pair[0], pair[1], tolerance)
    elif stored != fresh and not _close(stored, fresh, tolerance):
        yield _sentence(place, stored, fresh)


def _close(stored: Any, fresh: Any, tolerance: tuple[float, float]) -> bool:
    if not isinstance(fresh, float) or not isinstance(stored, int | float):
        return False
    return math.isclose(stored, fresh, rel_tol=tolerance[0], abs_tol=tolerance[1])


def _sentence(place: str, stored: Any, fresh: Any) -> str:
    return f"{place} is stored as {_shown(stored)} but recomputes as {_shown(fresh)}"


def _shown(value: Any) -> str:
    if value is _ABSENT:
        return "nothing"
    text = f"{value:.12g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}..."
