"""`runs` and `show`."""

from typing import Annotated

from typer import Option

from halfwidth.cli import options
from halfwidth.cli.output import say, say_json, say_lines


def runs(
    spec: Annotated[str | None, Option(metavar="NAME", help="Only this spec's runs.")] = None,
    warehouse: options.WarehousePath = None,
    as_json: options.AsJson = False,
) -> None:
    """List the stored runs, newest first."""
    from halfwidth.flows.summary.text import table
    from halfwidth.warehouse.connection import Warehouse
    from halfwidth.warehouse.runs import list_runs

    store, found = Warehouse(warehouse), []
    if store.exists():
        with store.reading() as connection:
            found = list_runs(connection, spec)
    if as_json:
        keys = ("spec", "status", "started", "finished", "engine", "error")
        say_json([{"run": run.id} | {key: getattr(run, key) for key in keys} for run in found])
    elif not found:
        say(f"There are no runs in {store.path}.")
    else:
        rows = [[run.id, run.spec, run.status, run.started[:19].replace("T", " ")] for run in found]
        say_lines(table(["run", "spec", "status", "started (UTC)"], rows))


def show(
    run: options.RunName = "latest",
    every_row: Annotated[bool, Option("--all", help="Print every row of a long table.")] = False,
    warehouse: options.WarehousePath = None,
    as_json: options.AsJson = False,
) -> None:
    """Print a stored run's answers."""
    from halfwidth.outcome import Run
    from halfwidth.warehouse.connection import Warehouse

    outcome = Run.read(Warehouse(warehouse), run)
    if as_json:
        say_json(outcome.to_dict())
    else:
        say(outcome.to_text(None) if every_row else outcome.to_text())
