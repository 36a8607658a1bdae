"""The studies of four of the papers run to their answers."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from scipy import stats

SPECS = Path(__file__).resolve().parents[2] / "specs"


@pytest.fixture
def run(tmp_path):
    def values_by_step(name, *options):
        command = [sys.executable, "-c", "from halfwidth.cli.main import main; main()", "run", SPECS / name]
        command += ["--engine", "local", "--warehouse", tmp_path / "w.duckdb", "--strict", "--json", *options]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        steps = {}
        for result in json.loads(done.stdout)["results"]:
            steps.setdefault(result["step"], []).append(result["values"])
        return steps

    return values_by_step


def test_cooley_lengthens_the_run_until_the_second_stage_is_in(run):
    steps = run("cooley.yaml")
    (rule,), (found,) = steps["stop"], steps["estimate"]
    assert rule["pilot"] == 50 and found["n"] >= rule["required"] > 100
    # The failure rates 1/18, 1/27 and 1/54 add up to 1/9.
    assert abs(found["estimate"] - 9) < 4 * 9 / found["n"] ** 0.5
    assert found["half_width"] <= 1 and steps["fishman"][0]["half_width"] <= 1


def test_banks_adds_replications_until_the_interval_is_narrow(run):
    steps = run("banks.yaml", "--set", "stop.precision=0.02")
    (found,) = steps["estimate"]
    assert found["half_width"] <= 0.02 and found["n"] >= steps["stop"][0]["required"] > 10
    assert 0 <= steps["overworked"][0]["lower"] < steps["overworked"][0]["upper"] < 1
    assert steps["busy-day"][0]["estimate"] > found["estimate"]


def test_chen_and_yang_settle_the_specification(run):
    steps = run("chen-yang.yaml")
    assert steps["specification"][0]["meets_limit"] is True
    # The weakest of eight Weibull welds is Weibull with its scale divided by 8^(1/10).
    fifth_percentile = stats.weibull_min.ppf(0.05, 10, scale=100 / 8**0.1)
    for step in ("weibull", "any-shape"):
        assert steps[step][0]["lower"] == pytest.approx(fifth_percentile, rel=0.15)


def test_chen_and_yang_plan_with_no_data(run):
    steps = run("chen-yang-plan.yaml")
    assert steps["factor"][0]["factor"] == pytest.approx(1.55947, abs=1e-5)
    assert steps["extremes"][0]["n"] == 93
    # Ten is fewer than 85% coverage takes, so it guarantees less.
    assert steps["sample-size"][0]["n"] > 10 and steps["coverage"][0]["coverage"] < 0.85


@pytest.mark.parametrize("options", [[], ["stop.method=kleijnen-sequential", "stop.stage_size=20"]])
def test_kleijnen_replicates_the_noisy_points_and_finds_the_interaction(run, options):
    steps = run("kleijnen.yaml", *(word for option in options for word in ("--set", option)))
    required = [point["required"] for point in steps["stop"]]
    assert min(required) == 10 < max(required)
    truth = {"intercept": 15, "items": 0, "item_minutes": 0, "items*item_minutes": 1}
    for term, found in steps["metamodel"][0]["coefficients"].items():
        assert abs(found["estimate"] - truth[term]) < 4 * found["se"]
