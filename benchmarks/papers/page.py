"""Markdown for the sections of docs/papers.md."""

import textwrap


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def prose(text):
    return textwrap.fill(" ".join(text.split()), 110, break_on_hyphens=False, break_long_words=False)


def points(*texts):
    return "\n".join("- " + prose(text).replace("\n", "\n  ") for text in texts)


def join(*blocks):
    return "\n\n".join(blocks) + "\n"
