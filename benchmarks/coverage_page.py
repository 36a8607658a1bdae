"""What the scripts that measure docs/accuracy.md share."""

import argparse
import re
import sys
from pathlib import Path

PAGE = Path(__file__).resolve().parents[1] / "docs" / "accuracy.md"
# The methods' constants were set on other seeds.
SEED = 2026


def arguments(description, tables, trials):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "tables", nargs="*", metavar="TABLE", help=f"any of {', '.join(tables)}; default: all"
    )
    parser.add_argument("--trials", type=int, help=f"instead of {trials}; the page is then left as it is")
    given = parser.parse_args()
    if unknown := set(given.tables) - set(tables):
        parser.error(f"no table {min(unknown)}")
    return given


def cell(score):
    """Answered and wrong in percent, and the width where enough trials gave one."""
    width = f" / {score.width:.2f}" if score.width and score.answered >= 0.05 else ""
    return f"{100 * score.answered:.0f} / {100 * score.wrong:.1f}{width}"


def publish(name, header, rows, write):
    """Print a table as its rows come, and put it between the page's markers for `name`."""
    lines = ["| " + " | ".join(header) + " |", "| --- |" + " ---: |" * (len(header) - 1)]
    print(*lines, sep="\n")
    for row in rows:
        lines.append("| " + " | ".join(row) + " |")
        print(lines[-1], flush=True)
    if write:
        marked = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
        text, found = marked.subn(lambda m: m[1] + "\n".join(lines) + "\n" + m[2], PAGE.read_text("utf-8"))
        if not found:
            sys.exit(f"{PAGE} has no place for the table {name}")
        PAGE.write_text(text, "utf-8")


def main(description, tables, trials):
    """Each of `tables` takes the number of trials, and yields its header and then its rows."""
    given = arguments(description, tables, trials)
    for name in given.tables or tables:
        rows = tables[name](given.trials or trials)
        publish(name, next(rows), rows, write=given.trials is None)
