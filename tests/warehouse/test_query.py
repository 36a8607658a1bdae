import pytest
from cli import cli
from designs import run, sql

REFUSED = [
    "DELETE FROM results",
    "DROP TABLE runs",
    "CREATE TEMP TABLE t AS SELECT 1",
    "SELECT 1; DELETE FROM results",
    "COPY results TO 'copy.csv'",
    "EXPORT DATABASE 'copy'",
    "ATTACH 'copy.duckdb'",
    "SET enable_external_access = true",
    "LOAD json",
    "SELECT * FROM 'output/A1.csv'",
    "SELECT * FROM read_text('spec.yaml')",
    "SELECT * FROM glob('*')",
    "SELECT * FROM no_such_table",
    "SELEC 1",
    "SELECT 'x'::INT",
    "",
]


def test_sql_reads_the_warehouse_and_does_nothing_else(project):
    run()
    before = {path: path.read_bytes() for path in project.rglob("*") if path.is_file()}
    for query in REFUSED:
        refusal = cli("sql", query, expect=2)
        assert (refusal.out, refusal.err[:5]) == ("", "sql: "), query
    assert {path: path.read_bytes() for path in project.rglob("*") if path.is_file()} == before


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("'nan'::DOUBLE", None),
        ("[1.5::DOUBLE, 'inf']", [1.5, None]),
        ("1.25", 1.25),
        ("DATE '2026-01-02'", "2026-01-02"),
        ("""'{"a": [1]}'::JSON""", {"a": [1]}),
    ],
)
def test_rows_are_valid_json(project, expression, expected):
    cli("load", "output/A1.csv")
    assert sql(f"SELECT {expression} AS x, 2 AS x") == [{"x": expected, "x_1": 2}]
