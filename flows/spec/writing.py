"""Plain data back to YAML that reads as the same data."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

from halfwidth.flows.spec.document import plain_scalar

_SAFE_TEXT = re.compile(r"[A-Za-z_][A-Za-z0-9_./*-]*")
# Text in YAML 1.2, but not to older tools that may open the same file.
_OLD_BOOLEANS = {"y", "n", "yes", "no", "on", "off"}


def as_yaml(value: Any) -> str:
    """On one line."""
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, str):
        bare = (
            _SAFE_TEXT.fullmatch(value)
            and plain_scalar(value) == value
            and value.lower() not in _OLD_BOOLEANS
        )
        return value if bare else f'"{"".join(map(_escaped, value))}"'
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{as_yaml(key)}: {as_yaml(item)}' for key, item in value.items())}}}"
    if isinstance(value, Iterable):
        return f"[{', '.join(map(as_yaml, value))}]"
    return json.dumps(value, default=str)


def as_block(data: Mapping[str, Any], indent: str = "") -> list[str]:
    """A line for each key."""
    return [f"{indent}{as_yaml(key)}: {as_yaml(value)}" for key, value in data.items()]


def _escaped(character: str) -> str:
    if character in '"\\':
        return f"\\{character}"
    return character if character.isprintable() else f"\\U{ord(character):08x}"
