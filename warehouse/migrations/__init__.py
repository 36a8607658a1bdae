"""The format's history: `NNNN_name.sql` takes a warehouse from version NNNN - 1 to NNNN."""

from pathlib import Path

from duckdb import DuckDBPyConnection

from halfwidth.warehouse.rows import now

FOLDER = Path(__file__).parent
SCRIPTS = sorted(FOLDER.glob("[0-9][0-9][0-9][0-9]_*.sql"))


def latest_version() -> int:
    return len(SCRIPTS)


def stored_version(connection: DuckDBPyConnection) -> int | None:
    """None for a DuckDB file that is not a warehouse."""
    marker = "SELECT 1 FROM duckdb_tables() WHERE table_name = 'halfwidth_format' AND schema_name = 'main'"
    if not connection.execute(marker).fetchall():
        return None
    version: int | None = connection.execute("SELECT max(version) FROM halfwidth_format").fetchall()[0][0]
    return version


def migrate(connection: DuckDBPyConnection, version: int) -> None:
    """Bring a warehouse from `version` to the latest in one transaction."""
    connection.begin()
    for number, script in enumerate(SCRIPTS[version:], start=version + 1):
        connection.execute(script.read_text(encoding="utf-8"))
        connection.execute("INSERT INTO halfwidth_format VALUES (?, ?)", [number, now()])
    connection.execute((FOLDER / "views.sql").read_text(encoding="utf-8"))
    connection.commit()
