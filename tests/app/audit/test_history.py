import subprocess
import sys

import audited
from cli import cli

import halfwidth


def test_runs_shows_how_an_estimate_moved(tmp_path):
    warehouse = audited.demo(tmp_path)
    listed = cli("runs", "--history", "--scenario", "one-slow", "--json", "--warehouse", warehouse).json
    uppers = []
    for run in listed:
        (reading,) = run["estimates"]
        results = halfwidth.open_run(run["run"], warehouse=warehouse).results
        uppers.append(next(r for r in results if r.step == "estimate").values["upper"])
        assert reading["upper"] == uppers[-1]
    assert len(set(uppers)) == 2
    assert cli("runs", "--history", "--warehouse", warehouse).out.count(listed[1]["run"]) == 3
    assert cli("runs", "--warehouse", warehouse).out.count("three-fast   sojourn in one-slow: 1.9") == 2


def test_the_history_has_every_round_of_a_driven_run(tmp_path):
    warehouse = audited.in_rounds(tmp_path)
    (run,) = cli("runs", "--history", "--json", "--warehouse", warehouse).json
    rounds = [reading["round"] for reading in run["estimates"]]
    assert rounds == list(range(1, len(rounds) + 1)) and len(rounds) > 1
    assert any(name.endswith("/rounds") for name in halfwidth.open_run(warehouse=warehouse).figures())


def test_reading_a_run_loads_nothing_slow(tmp_path):
    script = """
import sys
from halfwidth.cli.main import app
for command in (["runs"], ["runs", "--history"], ["show"], ["explain"], ["diff"]):
    app([*command, "--warehouse", sys.argv[1]], standalone_mode=False)
assert not {"numpy", "pandas", "prefect", "matplotlib"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script, audited.demo(tmp_path)], check=True, capture_output=True)


def test_a_run_that_stopped_before_any_result_can_still_be_asked_about(tmp_path):
    warehouse = audited.demo(tmp_path)
    stopped = "round = 0, snapshot_id = NULL, status = 'interrupted', error = 'Stopped by a signal.'"
    audited.alter(warehouse, f"UPDATE runs SET {stopped} WHERE number = 2")
    assert "Stopped by a signal." in cli("explain", "--warehouse", warehouse).out
    assert cli("export", "--json", "--warehouse", warehouse).json == []
    assert "nothing to verify" in cli("verify", "--warehouse", warehouse, expect=2).err
    cli("report", "-o", tmp_path / "page.html", "--warehouse", warehouse)
    assert "There are no results." in (tmp_path / "page.html").read_text(encoding="utf-8")
