import random
import signal
import sys
import time

import pytest
from cli import cli, finish, start, strike, wait_until
from designs import answers, count, run, sql, write_replication

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and limits")

RUN = ("run", "spec.yaml", "--engine", "local")
# A first run writes five times: the schema, the run, the data, the results and the ending.
WRITES = range(1, 6)


def statuses():
    return [listed["status"] for listed in cli("runs", "--json").json]


def assert_whole_then_finish(project, observations=9 * 1_500):
    if (project / "halfwidth.duckdb").exists():
        assert count("recorded_values") in (0, observations)
        assert count("observations") == count("recorded_values")
        assert count("run_results") in (0, 16)
        assert count("run_results ANTI JOIN results USING (result_id)") == 0
    assert answers(run()) == answers(run("--warehouse", "undisturbed.duckdb"))
    assert (count("recorded_values"), count("results")) == (observations, 16)
    assert count("runs WHERE status = 'running'") == 0


@pytest.mark.parametrize("moment", ["before", "after"])
@pytest.mark.parametrize("write", WRITES)
def test_kill_9_at_each_write_of_a_run(project, write, moment):
    assert strike("SIGKILL", write, moment, *RUN).returncode == -signal.SIGKILL
    committed = write - (moment == "before")
    assert statuses() == (
        [] if committed < 2 else ["interrupted"] if committed < WRITES[-1] else ["finished"]
    )
    assert_whole_then_finish(project)


@pytest.mark.parametrize(("name", "write"), [("SIGINT", 3), ("SIGTERM", 4)])
def test_ctrl_c_and_sigterm_end_a_run_cleanly(project, name, write):
    stopped = strike(name, write, "before", *RUN)
    assert (stopped.returncode, "Traceback" in stopped.stderr) == (130, False)
    assert sql("SELECT status FROM runs") == [{"status": "interrupted"}]
    assert_whole_then_finish(project)


def test_kill_9_at_unplanned_moments_of_a_large_load(project):
    write_replication(project, "A", 1, n=600_000)
    rng = random.Random(9)
    for attempt in range(4):
        warehouse = project / f"{attempt}.duckdb"
        process = start("load", "output/*.csv", "--warehouse", warehouse)
        wait_until(warehouse.exists, "the load to begin writing")
        time.sleep(rng.uniform(0, 0.4))
        process.kill()
        process.communicate()
        assert count("observations", "--warehouse", warehouse) in (0, 612_000)
        cli("load", "output/*.csv", "--warehouse", warehouse)
        assert count("recorded_values", "--warehouse", warehouse) == 612_000


def test_a_full_disk_loses_nothing(project):
    import resource

    first = run()
    write_replication(project, "A", 4, n=400_000)
    room = (project / "halfwidth.duckdb").stat().st_size + 300_000
    process = start(*RUN, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert "the disk is full" in finish(process, expect=1).err
    assert statuses() == ["interrupted", "finished"]
    cli("verify", first.json["run"])
    assert answers(run()) == answers(run("--warehouse", "undisturbed.duckdb"))
    assert count("recorded_values") == 9 * 1_500 + 400_000
