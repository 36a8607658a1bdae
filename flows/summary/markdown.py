"""Sections as Markdown, in which users' labels stay text."""

import re
from collections.abc import Sequence

from halfwidth.flows.summary.sections import Section
from halfwidth.flows.summary.text import printable


def to_markdown(sections: Sequence[Section]) -> str:
    blocks = []
    for section in sections:
        if section.title:
            blocks.append(f"### {_escape(section.title)}")
        if section.header:
            rule = ["---:" if i in section.numeric else "---" for i in range(len(section.header))]
            header, *rows = ([_escape(cell) for cell in row] for row in (section.header, *section.rows))
            blocks.append("\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows)))
        blocks += map(_escape, section.lines)
    return "\n\n".join(blocks)


def _escape(text: str) -> str:
    # An underscore between letters or digits is not emphasis.
    return re.sub(r"[\\`*\[\]<>|#$~&]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))
