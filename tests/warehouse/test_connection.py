import os
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import duckdb
import pytest
from cli import COMMAND, cli, finish, start
from designs import answers, count, run, sql

from halfwidth.warehouse.connection import Warehouse

USES = [["run", "spec.yaml", "--engine", "local"], ["load", "output/A1.csv"], ["runs"], ["sql", "SELECT 1"]]


def someone_elses_duckdb(path):
    with duckdb.connect(path) as connection:
        connection.execute("CREATE TABLE runs AS SELECT 1 AS mine")


def sqlite_file(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("CREATE TABLE t (x)")


def from_the_future(path):
    run("--warehouse", path)
    with duckdb.connect(path) as connection:
        connection.execute("INSERT INTO halfwidth_format VALUES (999, '2040-01-01')")


def cut_short(path):
    run("--warehouse", path)
    path.write_bytes(path.read_bytes()[:20_000])


def overwritten(path):
    run("--warehouse", path)
    content = path.read_bytes()
    path.write_bytes(content[:13_000] + b"\x55" * (len(content) - 13_000))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: path.write_text("a,b\n1,2\n"), "not a Halfwidth warehouse"),
        (lambda path: path.touch(), "not a Halfwidth warehouse"),
        (sqlite_file, "not a Halfwidth warehouse"),
        (someone_elses_duckdb, "not a Halfwidth warehouse"),
        (from_the_future, "newer Halfwidth (format 999"),
        (cut_short, "damaged"),
        (overwritten, "damaged"),
    ],
)
def test_a_file_that_is_not_a_sound_warehouse_is_refused_and_left_untouched(project, make, message):
    path = project / "store" / "other.duckdb"
    path.parent.mkdir()
    make(path)
    before = path.read_bytes()
    for use in USES:
        refusal = cli(*use, "--warehouse", path, expect=2).err
        assert message in refusal
        assert "other.duckdb" in refusal
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


HOLD = "import duckdb, sys; c = duckdb.connect('halfwidth.duckdb'); print(flush=True); sys.stdin.read()"


def test_a_held_warehouse_is_waited_for_and_then_the_holder_is_named(project, monkeypatch):
    run()
    with subprocess.Popen(
        [sys.executable, "-c", HOLD], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        holder.stdout.readline()
        patient = start("runs", "--json", env={"HALFWIDTH_BUSY_TIMEOUT": "200"})
        monkeypatch.setenv("HALFWIDTH_BUSY_TIMEOUT", "0.5")
        for use in USES:
            assert f"PID {holder.pid}" in cli(*use, expect=4).err
        assert patient.poll() is None
    assert len(finish(patient).json) == 1


def test_four_runs_and_their_readers_at_once_all_succeed_and_double_nothing(project):
    expected = answers(run("--warehouse", "alone.duckdb"))
    writers = [start("run", "spec.yaml", "--engine", "local", "--json") for _ in range(4)]
    while any(writer.poll() is None for writer in writers):
        finish(start("runs", "--json"))
    assert all(answers(finish(writer)) == expected for writer in writers)
    assert [listed["status"] for listed in cli("runs", "--json").json] == ["finished"] * 4
    for table in ("results", "series", "sources", "recordings", "recorded_values", "snapshots"):
        assert count(table) == count(table, "--warehouse", "alone.duckdb"), table


def test_loads_at_once_all_join_the_dataset(project):
    for loader in [start("load", f"output/A{rep}.csv", "--dataset", "all") for rep in (1, 2, 3)]:
        finish(loader)
    assert count("snapshot_series JOIN datasets USING (snapshot_id)") == 3


def test_a_read_only_warehouse_can_be_audited(project):
    # Root ignores permissions unless it gives up this capability.
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    if as_root and not shutil.which("setpriv"):
        pytest.skip("root cannot be kept from writing here")
    prefix = ["setpriv", "--bounding-set=-dac_override"] if as_root else []
    path = project / "signed-off" / "study.duckdb"
    run("--warehouse", path)
    path.chmod(0o444)
    path.parent.chmod(0o555)

    def attempt(*arguments):
        return subprocess.run(
            [*prefix, *COMMAND, *arguments, "--warehouse", path], capture_output=True, text=True
        )

    for audit in (["show"], ["explain", "latest"], ["verify", "latest"], ["sql", "FROM estimates"]):
        assert attempt(*audit).returncode == 0, audit
    refusal = attempt("run", "spec.yaml", "--engine", "local")
    assert refusal.returncode == 2
    assert "cannot be written" in refusal.stderr


def test_the_warehouse_comes_from_the_flag_then_the_environment(project, monkeypatch):
    monkeypatch.setenv("HALFWIDTH_WAREHOUSE", "from-environment.duckdb")
    run()
    run("--warehouse", "nested/from-flag.duckdb")
    assert {path.name for path in project.rglob("*.duckdb")} == {
        "from-environment.duckdb",
        "from-flag.duckdb",
    }
    assert sql("SELECT tags['storage_version'] AS v FROM duckdb_databases() WHERE NOT internal") == [
        {"v": "v1.4.0+"}
    ]


WRITE = """
from halfwidth.warehouse.connection import Warehouse
with Warehouse().writing() as connection:
    connection.execute("INSERT INTO commits VALUES ('slow')")
"""


@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace to pause a process at its lock")
def test_a_writer_that_pauses_just_before_its_lock_loses_no_one_elses_commit(project):
    warehouse, made = Warehouse(), 0
    with warehouse.writing() as connection:
        connection.execute("CREATE TABLE commits (writer VARCHAR)")
    pause = ["strace", "-f", "-o", os.devnull, "-P", warehouse.path, "--inject=fcntl:delay_enter=500ms"]
    with subprocess.Popen([*pause, sys.executable, "-c", WRITE]) as slow:
        while slow.poll() is None:
            with warehouse.writing() as connection:
                connection.execute("INSERT INTO commits VALUES ('quick')")
            made += 1
            time.sleep(0.2)
    assert (slow.returncode, count("commits")) == (0, made + 1)


def test_a_connection_of_the_users_own_in_this_process_is_named(project, monkeypatch):
    run()
    monkeypatch.setenv("HALFWIDTH_BUSY_TIMEOUT", "0.2")
    with duckdb.connect("halfwidth.duckdb"):
        assert "another connection in this program" in run(expect=4).err
