"""Lines and cells of files that are not one plain table."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import islice
from typing import NamedTuple

from halfwidth.warehouse.readers.containers.dialect import SAMPLE_CELLS
from halfwidth.warehouse.readers.numbers import decimal_marks, parse_number
from halfwidth.warehouse.readers.options import ReadOptions
from halfwidth.warehouse.readers.source import Source

# How many cells above a last one show how its column is written.
HABIT_CELLS = 20
# Every file is tried by every reader, so they look only this far for the line that marks their format.
OPENING_CHARACTERS = 3000
# What spreadsheets and simulators put between cells.
DELIMITERS = ",;\t|"


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


def head_line(source: Source, pattern: str) -> tuple[int, re.Match[str]] | None:
    """The first of the opening lines that starts with `pattern`, in any letter case, and its number."""
    match = re.search(rf"(?im)^[ \"]*{pattern}", source.head_text[:OPENING_CHARACTERS])
    return match and (source.head_text.count("\n", 0, match.end()) + 1, match)


def delimiter_after(source: Source, options: ReadOptions, pattern: str, default: str = ",") -> str:
    """The delimiter, from the character that follows a first cell which the format always has."""
    found = head_line(source, rf"(?:{pattern})[ \"]*([{DELIMITERS}])")
    return options.delimiter or (found[1][1] if found else default)


@cache
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    mark = re.escape(delimiter)
    return re.compile(rf'(?: *+"((?:[^"]++|"")*+)" *+|([^{mark}]*+)){mark}')


def split(text: str, delimiter: str) -> list[str]:
    """Unlike the csv module this takes cells of any length, and keeps quotes that do not enclose a cell."""
    if '"' not in text:
        return [cell.strip() for cell in text.split(delimiter)]
    found = _cell_pattern(delimiter).findall(text + delimiter)
    return [(quoted.replace('""', '"') or bare).strip() for quoted, bare in found]


def read_rows(source: Source, delimiter: str, *, multiline: bool = False) -> list[Row]:
    """Every row that has something in it, less a last one that was cut short."""
    rows: list[Row] = []
    held: list[str] = []
    text = ""
    for number, text in source.lines():
        if multiline and bool(held) != bool(text.count('"') % 2):
            held.append(text)
            continue
        if any(cells := split("\n".join([*held, text]), delimiter)):
            rows.append(Row(number - len(held), cells))
        held = []
    if held and not (len(held) == 1 and source.unterminated and source.drop_last(number, complete=False)):
        raise source.error("a quotation mark is never closed.", number - len(held) + 1)
    doubtful = source.unterminated and len(rows) > 1 and rows[-1].line == number
    if doubtful and source.drop_last(number, complete=_row_is_whole(text, rows)):
        rows.pop()
    return rows


def _row_is_whole(text: str, rows: Sequence[Row]) -> bool:
    last, before = rows[-1].cells, rows[-2].cells
    if text.count('"') % 2 or len(last) < len(before):
        return False
    above = [row.cell(len(last) - 1) for row in rows[-HABIT_CELLS - 1 : -1]]
    return text.endswith(('"', " ")) or cell_is_whole(last[-1], above)


def cell_is_whole(cell: str, above: Sequence[str]) -> bool:
    """For the end of a file without a line end, from a program that ends its lines: in doubt, it was cut."""
    numbers = [text.lower() for text in above if re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?(\[.*\])?", text)]
    if cell.endswith(("]", "}")):
        return True
    if not re.fullmatch(r"[-+]?[\d.,]*\d([eE][-+]?\d\d+)?", cell):
        return cell in above
    if cell in above and not any(text.startswith(cell) and text != cell for text in above):
        return True
    if not numbers or any("e" in text or "[" in text for text in numbers):
        return "e" in cell.lower()
    decimals = {_decimals(text) for text in numbers}
    if len(numbers) > 2 and decimals == {_decimals(cell)} != {0}:
        return True
    return _digits(cell) >= max(map(_digits, numbers)) and bool(_decimals(cell) or decimals == {0})


def _decimals(number: str) -> int:
    return len(number.replace(",", ".").partition(".")[2])


def _digits(number: str) -> int:
    return len(re.sub(r"\D", "", number).lstrip("0") or "0")


def decimal_mark(source: Source, options: ReadOptions, delimiter: str, cells: Iterable[str]) -> str:
    """Simulators write points, but a spreadsheet that saved the file again may not have."""
    if options.decimal:
        return options.decimal
    marked = (cell for cell in cells if len(cell) < 40 and ("," in cell or "." in cell))
    votes, doubtful = decimal_marks(islice(marked, SAMPLE_CELLS))
    if not any(votes.values()) and doubtful and "," in doubtful:
        if delimiter == ";":
            return ","
        raise source.error(
            f'the comma in "{doubtful}" could mark decimals or thousands. Set decimal to "," or ".".'
        )
    return "," if votes[","] > votes["."] else "."


def number(source: Source, line: int, name: str, cell: str, decimal: str = ".") -> float:
    value = parse_number(cell, decimal)
    if value is None:
        raise source.error(f'{name}: "{shortened(cell)}" is not a number.', line)
    return value


def shortened(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."
