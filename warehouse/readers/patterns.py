"""Labels in file and folder names: `{scenario}/run{replication}.csv`."""

import re
from pathlib import PurePath

# Matching time grows with the power of this number.
MAX_WILDCARDS = 12
_PART = re.compile(r"\{([^{}]*)\}|(\*+)|([{}])|([^{}*]+)")


def compile_pattern(pattern: str) -> tuple[re.Pattern[str], list[str]]:
    """The expression that matches the end of a path, and the names of its groups. Raises ValueError."""
    names: list[str] = []
    parts = []
    for match in _PART.finditer(pattern.replace("\\", "/").removeprefix("./")):
        name, star, brace, text = match.groups()
        if brace or (name is not None and (not name.strip() or name.strip() in names)):
            raise ValueError(f'each {{name}} in "{pattern}" needs both braces and a name of its own')
        if name:
            names.append(name.strip())
        parts.append("([^/]+?)" if name else "[^/]*?" if star else re.escape(text))
    if re.search(r"[}*]\{|\}\*", pattern):
        raise ValueError(f'in "{pattern}", put some text between one name or star and the next')
    if not names:
        raise ValueError(f'"{pattern}" names nothing; write it like {{scenario}}_run{{replication}}.csv')
    if len(names) + pattern.count("*") > MAX_WILDCARDS:
        raise ValueError(f"a pattern may have at most {MAX_WILDCARDS} names and stars")
    # The extension may be left out of the pattern.
    return re.compile(f"(?:^|/){''.join(parts)}(?:\\.[A-Za-z][A-Za-z0-9]*)?(?:\\.gz)?$"), names


def match_pattern(pattern: str, path: PurePath) -> dict[str, str] | None:
    expression, names = compile_pattern(pattern)
    match = expression.search(path.as_posix())
    return dict(zip(names, match.groups(), strict=True)) if match else None
