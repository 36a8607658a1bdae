"""`explain`, `diff`, `verify`, `report` and `export`. They read the warehouse and nothing else."""

from collections.abc import Callable

from halfwidth.cli import options
from halfwidth.cli.output import say_json, say_lines


def diff(
    old: options.RunName,
    new: options.RunName = "latest",
    warehouse: options.WarehousePath = None,
    as_json: options.AsJson = False,
) -> None:
    """Show what moved between two runs, and the cause of each change."""
    from halfwidth.flows.causes import Causes
    from halfwidth.flows.comparison import compare, describe
    from halfwidth.outcome import Run
    from halfwidth.warehouse.connection import Warehouse

    store = Warehouse(warehouse)
    before, after = (Run.read(store, name).record for name in (old, new))
    changes = compare(store, before, after)
    causes = Causes(store, before, after).everything()
    if as_json:
        say_json(
            {
                "old": before.info.id,
                "new": after.info.id,
                "causes": [cause._asdict() for cause in causes],
                "changes": [change.to_dict() for change in changes],
            }
        )
        return
    say_lines(describe(changes) or ["No result moved.", *(f"  despite {c.text}" for c in causes)])


COMMANDS: tuple[Callable[..., None], ...] = (diff,)
