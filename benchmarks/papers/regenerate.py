"""Rewrite docs/papers.md, which sets our figures beside those that the five papers print.

Run `python benchmarks/papers/regenerate.py`.
"""

import sys
from importlib import import_module
from pathlib import Path

from page import join, prose

PAPERS = ("dickinson", "cooley", "banks", "chen_yang", "kleijnen")
PAGE = Path(__file__).resolve().parents[2] / "docs" / "papers.md"
INTRODUCTION = """Each procedure in the five papers is a method that a spec can name. This page sets what
those methods give beside what the papers print, and explains where they differ.
[Choosing a method](choosing.md) says when to use which. `python benchmarks/papers/regenerate.py` writes the
page in a few minutes, from fixed seeds."""


def main():
    sections = []
    for paper in PAPERS:
        print(f"{paper} ...", file=sys.stderr, flush=True)
        sections.append(import_module(paper).section().strip())
    PAGE.write_text(join("# The papers, reproduced", prose(INTRODUCTION), *sections), encoding="utf-8")


if __name__ == "__main__":
    main()
