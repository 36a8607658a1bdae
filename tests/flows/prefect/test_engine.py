import os
import re
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from cli import cli, finish, start, wait_until
from designs import answers, run, sql, write_replication
from prefect_api import events, fetch, find, free_port

from halfwidth.flows.prefect.server import LocalServer

STEPS = {"batch", "truncate", "variance", "stop", "estimate", "rank"}


@pytest.fixture
def server():
    server = LocalServer(scheduling=True)
    server.api_url()
    yield server
    server.stop()


def task_runs(api, run_id):
    (row,) = sql(f"SELECT prefect_run_id FROM runs WHERE run_id = '{run_id}'")
    return find(api, "task_runs", flow_runs={"id": {"any_": [row["prefect_run_id"]]}})


def test_with_no_server_it_is_quiet_leaves_no_process_and_stores_what_local_does(project):
    process = start("run", "spec.yaml", "--json")
    (server,) = wait_until(psutil.Process(process.pid).children, "the temporary server")
    wait_until(lambda: "server_process" in " ".join(server.cmdline()), "the temporary server")
    assert server.environ()["DO_NOT_TRACK"] == "1"
    outcome = finish(process)
    assert not server.is_running()
    assert all(line.partition("...")[1] for line in outcome.err.splitlines()), outcome.err
    assert answers(outcome) == answers(run("--warehouse", "local.duckdb"))
    stored = "SELECT result_id, evidence FROM results ORDER BY 1"
    assert sql(stored) == sql(stored, "--warehouse", "local.duckdb")

    later = LocalServer()
    try:
        recorded = task_runs(later.api_url(), outcome.json["run"])
    finally:
        later.stop()
    assert {(task["name"], task["state_type"]) for task in recorded} == {
        (step, "COMPLETED") for step in STEPS
    }


def test_the_users_server_gets_task_runs_an_artifact_and_events(project, server):
    api = server.api_url()
    run()
    for rep in (1, 2, 3):
        write_replication(project, "C", rep, mean=8)
    outcome = finish(start("run", "spec.yaml", "--json", "--workers", 2, env={"PREFECT_API_URL": api}))
    assert outcome.results("rank")[None]["values"]["best"] == "C"
    wait_until(
        lambda: {task["name"] for task in task_runs(api, outcome.json["run"])} == STEPS, "the task runs"
    )
    (artifact,) = [one for one in find(api, "artifacts") if outcome.json["run"] in one["description"]]
    assert artifact["key"] == "study-summary"
    assert "Best for wait: C." in artifact["data"]
    (event,) = wait_until(
        lambda: [e for e in events(api) if e["payload"]["run"] == outcome.json["run"]], "an event"
    )
    assert (event["event"], event["resource"]["prefect.resource.name"]) == (
        "halfwidth.winner.changed",
        "study",
    )


def test_a_server_that_does_not_answer_is_named(project):
    api = f"http://127.0.0.1:{free_port()}/api"
    refusal = finish(start("run", "spec.yaml", env={"PREFECT_API_URL": api}), expect=2).err
    assert api in refusal
    assert "--engine local" in refusal


def test_the_manuals_deployment_runs_in_a_work_pool(project, server):
    manual = (Path(__file__).parents[3] / "docs" / "scheduling.md").read_text(encoding="utf-8")
    (project / "deploy.py").write_text(re.search(r"# file: deploy.py.*?(?=```)", manual, re.DOTALL)[0])
    (project / "spec.yaml").rename("halfwidth.yaml")
    api = server.api_url()
    inside = {"env": os.environ | {"PREFECT_API_URL": api}, "check": True, "capture_output": True}
    fetch(f"{api}/work_pools/", {"name": "analyses", "type": "process"})
    subprocess.run([sys.executable, "deploy.py"], **inside)
    (deployment,) = find(api, "deployments")
    fetch(f"{api}/deployments/{deployment['id']}/create_flow_run", {})
    subprocess.run(
        [sys.executable, "-m", "prefect", "worker", "start", "--pool", "analyses", "--run-once"], **inside
    )
    assert [(one["spec"], one["status"]) for one in cli("runs", "--json").json] == [("study", "finished")]


SLOW_MODEL = """
import pathlib, time
import numpy as np

def simulate(seed):
    pathlib.Path("begun").touch()
    while not pathlib.Path("go").exists():
        time.sleep(0.05)
    return 10 + np.random.default_rng(seed).standard_normal()
"""


def test_losing_the_server_mid_run_loses_no_answer(project, server):
    (project / "model.py").write_text(SLOW_MODEL)
    (project / "loop.yaml").write_text(
        "data: {simulator: {function: 'model.py:simulate'}}\nsteps: [{task: estimate}]"
    )
    process = start("run", "loop.yaml", "--json", env={"PREFECT_API_URL": server.api_url()})
    wait_until((project / "begun").exists, "the simulator")
    server.process.kill()
    (project / "go").touch()
    outcome = finish(process, expect=None)
    assert "server stopped answering" in outcome.err
    assert "ERROR" not in outcome.err
    assert (outcome.status, cli("runs", "--json").json[0]["status"]) in {(0, "finished"), (1, "interrupted")}
    assert answers(run(spec="loop.yaml")) == answers(run("--warehouse", "fresh.duckdb", spec="loop.yaml"))
