import json
import signal
import socket
from itertools import pairwise

import psutil
import pytest
from cli import cli, finish, start, wait_until
from designs import SPEC, count, sql, write_replication
from prefect_api import events, fetch, find, free_port


@pytest.fixture
def serve(project):
    started = []

    def begin(port):
        started.append(
            start("serve", "spec.yaml", "--port", port, env={"PREFECT_HOME": str(project / "home")})
        )
        assert started[-1].stdout.readline() == f"Prefect's UI is at http://127.0.0.1:{port}\n"
        assert started[-1].stdout.readline().startswith("study: runs ")
        return started[-1]

    yield begin
    for process in started:
        process.kill()


def stop(process, signal_number):
    family = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal_number)
    assert "INFO" not in finish(process).err
    wait_until(lambda: not any(map(alive, family)), "every child to end", timeout=20)


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def newest(status):
    ended = [run for run in cli("runs", "--spec", "study", "--json").json if run["status"] != "running"]
    return ended[0] if ended and ended[0]["status"] == status else None


def best():
    run = newest("finished")
    return run and cli("show", run["run"], "--json").results("rank")[None]["values"]["best"]


def test_a_schedule_fires_survives_a_failure_follows_edits_and_restarts_cleanly(project, serve):
    spec, port = project / "spec.yaml", free_port()
    api = f"http://127.0.0.1:{port}/api"
    spec.write_text(SPEC + "schedule: {every: 1s}\n")
    process = serve(port)
    assert b"<html" in fetch(f"http://127.0.0.1:{port}/").lower()
    assert json.loads(fetch(f"http://127.0.0.1:{port}/ui-settings"))["api_url"] == "/api"
    wait_until(lambda: best() == "A", "the first run")
    others = [start("run", "spec.yaml", "--engine", "local", "--set", "name=by-hand") for _ in range(4)]
    cli("report", newest("finished")["run"], "-o", "page.html")
    for other in others:
        finish(other)
    assert (count("results"), count("recorded_values")) == (16, 9 * 1_500)

    spec.write_text(SPEC.replace("confidence", "confidance") + "schedule: {every: 1s}\n")
    assert "confidance" in wait_until(lambda: newest("failed"), "a failed run")["error"]
    for rep in (1, 2, 3):
        write_replication(project, "C", rep, mean=8)
    write_replication(project, "C", 4, mean=8)
    spec.write_text(SPEC + "schedule: {every: 1s}\n")
    wait_until(lambda: best() == "C", "a run on the new files")
    wait_until(lambda: "halfwidth.winner.changed" in {event["event"] for event in events(api)}, "the event")

    # A run takes several times the interval, so most are skipped and none overlaps the next.
    assert find(api, "flow_runs", flow_runs={"state": {"name": {"any_": ["Skipped"]}}})
    times = sql("SELECT started, finished FROM runs WHERE spec = 'study' ORDER BY number")
    assert all(earlier["finished"] < later["started"] for earlier, later in pairwise(times))
    stop(process, signal.SIGTERM)
    assert "running" not in {run["status"] for run in cli("runs", "--json").json}

    def schedules():
        (deployment,) = find(api, "deployments")
        assert not deployment["paused"]
        return [(one["schedule"].get("cron"), one["schedule"]["timezone"]) for one in deployment["schedules"]]

    spec.write_text(SPEC + "schedule: {every: 1h}\n")
    process = serve(port)
    assert schedules() == [(None, "UTC")]
    spec.write_text(SPEC + "schedule: {cron: 0 6 * * *, timezone: Europe/Paris}\n")
    wait_until(lambda: schedules() == [("0 6 * * *", "Europe/Paris")], "the edited schedule")
    stop(process, signal.SIGINT)


def test_a_spec_with_no_schedule_is_refused(project):
    assert "schedule: {every: 10m}" in cli("serve", "spec.yaml", expect=2).err


def test_a_port_in_use_is_named(project):
    (project / "spec.yaml").write_text(SPEC + "schedule: {every: 1h}\n")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert (
            f"port {port} cannot be used" in finish(start("serve", "spec.yaml", "--port", port), expect=2).err
        )
