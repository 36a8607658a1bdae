"""Sections as plain text for a terminal."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from halfwidth.flows.summary.sections import Section

_GAP = "   "


def to_text(sections: Sequence["Section"]) -> str:
    blocks = []
    for section in sections:
        indent = "  " if section.title and not section.header else ""
        lines = [printable(section.title)] if section.title else []
        lines += table(section.header, section.rows, section.numeric) if section.header else []
        blocks.append("\n".join([*lines, *(indent + printable(line) for line in section.lines)]))
    return "\n\n".join(blocks)


def table(header: Sequence[str], rows: Sequence[Sequence[str]], numeric: Sequence[int] = ()) -> list[str]:
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        padding = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = (padding[i] + cell if i in numeric else cell + padding[i] for i, cell in enumerate(row))
        lines.append(_GAP.join(padded).rstrip())
    return lines


def printable(text: str) -> str:
    """Control characters in a label are shown, never sent to the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\N{NO-BREAK SPACE}" else repr(c)[1:-1] for c in text)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
