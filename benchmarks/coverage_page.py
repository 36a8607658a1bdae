"""What the scripts that measure docs/accuracy.md share."""

import argparse

from pages import publish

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


def main(description, tables, trials):
    """Each of `tables` takes the number of trials, and yields its header and then its rows."""
    given = arguments(description, tables, trials)
    for name in given.tables or tables:
        rows = tables[name](given.trials or trials)
        publish("accuracy.md", name, rows, write=given.trials is None)
