import pandas as pd
import pytest
from cli import cli
from known import noise, runs_of


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study(folder, steps, runs):
    rows = [pd.DataFrame({"replication": number, "wait": run}) for number, run in enumerate(runs)]
    pd.concat(rows).to_csv(folder / "out.csv", index=False)
    (folder / "spec.yaml").write_text(f"data: {{files: out.csv, values: [wait]}}\nsteps: {steps}\n")
    return folder / "spec.yaml"


def by_process(*arguments):
    return {row["process"]: row for row in cli("calibrate", *arguments, "--json").json["results"]}


def test_the_default_chain_is_repeatable():
    first, again, other = (by_process("--trials", 5, "--length", 2_000, "--seed", seed) for seed in (1, 1, 2))
    assert first == again != other
    assert (first["steady climb"]["answered"], first["steady climb"]["width"]) == (0, None)


def test_a_careless_chain_is_shown_up(tmp_path):
    steps = "[{task: truncate, method: fixed, at: 0}, {task: variance, method: replications}]"
    spec = study(tmp_path, steps, runs_of("AR(1) 0.9 from 0", [1_000] * 6))
    lines = cli("calibrate", spec, "--trials", 12).out.splitlines()
    (own,) = (line for line in lines if line.startswith("like wait"))
    assert "6 x 1,000" in own
    assert "wrong too often" in own
    assert not list(tmp_path.glob("*.duckdb"))


def test_summary_values_are_resampled_from_a_stored_dataset(tmp_path):
    study(tmp_path, "[]", [[value] for value in noise(15)])
    cli("load", "out.csv", "--dataset", "costs", "--value", "wait")
    (tmp_path / "spec.yaml").write_text(
        "data: {dataset: costs}\nsteps: [{task: estimate, confidence: 0.5}]\n"
    )
    rows = by_process("spec.yaml", "--trials", 200)
    (own,) = (row for row in rows.values() if row["fitted"])
    assert (own["replications"], own["length"]) == (15, 1)
    assert (own["wrong"], rows["normal"]["wrong"]) == pytest.approx((0.5, 0.5), abs=0.11)


def test_data_with_no_steady_state_get_a_note(tmp_path):
    spec = study(tmp_path, "[{task: truncate}, {task: estimate}]", runs_of("overloaded queue", [9_000] * 3))
    assert "not yet steady" in cli("calibrate", spec, "--trials", 1).out


def test_bad_usage():
    cli("calibrate", "--trials", 0, expect=2)
    assert "absent.yaml" in cli("calibrate", "absent.yaml", expect=2).err
