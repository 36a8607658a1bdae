"""JSON Lines: an object a row. Nested objects give columns such as config.servers."""

import json
import re
from collections.abc import Iterator
from typing import Any

from halfwidth.warehouse.readers.containers.header import MAX_COLUMNS, column_names
from halfwidth.warehouse.readers.options import ReadOptions
from halfwidth.warehouse.readers.source import MAX_EXPANSION, Source, expansion_limit
from halfwidth.warehouse.readers.tables import arrays
from halfwidth.warehouse.readers.tables.column import Column, Text
from halfwidth.warehouse.readers.tables.table import Table

# Numbers stay text, so that labels keep their spelling and one parser reads every format.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_COMMENTS = re.compile(r"^(?:#|//|```).*", re.MULTILINE)
_BLOCK_ROWS = 2**16


def is_json(source: Source) -> bool:
    start = "".join(_COMMENTS.sub("", source.head_text[:2000]).split())
    return start.startswith(('{"', '[{"'))


def read_json_lines(source: Source, options: ReadOptions) -> Table:
    blocks: dict[str, list[Text]] = {}
    lines: list[int] = []
    rows: list[dict[str, str]] = []

    def flush() -> None:
        names = dict.fromkeys(name for row in rows for name in row)
        width = len(names.keys() | blocks.keys())
        if width > MAX_COLUMNS or width * len(rows) > expansion_limit(source.size) // 8:
            raise source.error(
                f"has so many different keys that it would grow over {MAX_EXPANSION} times as a table."
            )
        for name in names:
            blocks.setdefault(name, [Text.of(arrays.strings([""] * (len(lines) - len(rows))))])
        for name, texts in blocks.items():
            texts.append(Text.of(arrays.strings([row.get(name, "") for row in rows])))
        rows.clear()

    for line, record in _records(source):
        if not isinstance(record, dict):
            raise source.error('is not an object such as {"run": 1, "wait": 2.5}.', line)
        if record:
            rows.append(
                record if all(type(cell) is str for cell in record.values()) else dict(_flat(record, "", 0))
            )
            lines.append(line)
        if len(rows) == _BLOCK_ROWS:
            flush()
    flush()
    names = column_names([name.encode(errors="replace").decode() for name in blocks], len(blocks))
    columns = [
        Column(name, len(lines), Text.joined(texts), None, options.decimal or ".")
        for name, texts in zip(names, blocks.values(), strict=True)
    ]
    return Table(source.name, columns, lines.__getitem__)


def _records(source: Source) -> Iterator[tuple[int, Any]]:
    first = source.head_text.lstrip().partition("\n")[0].strip()
    if first.startswith("[") or first == "{":
        yield from _spread_records(source)
        return
    for line, text in source.lines():
        try:
            if text.strip() and not _COMMENTS.match(text):
                yield line, _DECODER.decode(text)
        except (ValueError, RecursionError) as error:
            if not (source.unterminated and source.drop_last(line, complete=False)):
                raise source.error(
                    f"is not valid JSON: {getattr(error, 'msg', 'nested too deeply')}.", line
                ) from None


def _spread_records(source: Source) -> Iterator[tuple[int, Any]]:
    """One array of objects, or objects that take several lines each."""
    text = b"".join(block for _, block in source.blocks()).decode()
    position, counted, line = 0, 0, 1
    while position < len(text):
        if text[position] in " \t\n,[]":
            position += 1
            continue
        line, counted = line + text.count("\n", counted, position), position
        try:
            record, position = _DECODER.raw_decode(text, position)
        except (ValueError, RecursionError) as error:
            message = getattr(error, "msg", "nested too deeply")
            raise source.error(f"is not valid JSON: {message}.", getattr(error, "lineno", line)) from None
        yield line, record
    if text.lstrip().startswith("[") and not text.rstrip().endswith("]"):
        raise source.error("ends before its array does; it may still be being written.", line)


def _flat(record: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, str]]:
    for key, cell in record.items():
        if isinstance(cell, dict) and depth < 10:
            yield from _flat(cell, f"{prefix}{key}.", depth + 1)
        elif isinstance(cell, list | dict):
            yield prefix + key, "[...]"
        else:
            yield prefix + key, cell if isinstance(cell, str) else "" if cell is None else str(cell).lower()
