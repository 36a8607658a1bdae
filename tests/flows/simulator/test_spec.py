import pytest
from cli import cli
from studies import Study

from halfwidth.flows.simulator.design import Design, derive_seed
from halfwidth.flows.simulator.spec import SimulatorSpec
from halfwidth.flows.spec.document import SpecError
from halfwidth.flows.spec.parse import parse_spec

FUNCTION = "function: m.py:f"
TEN = str(list(range(10)))


def simulator(keys):
    return parse_spec(f"data:\n  simulator: {{{keys}}}\n").data.simulator


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", "either `function` or `command`"),
        (f"{FUNCTION}, command: [a, '{{seed}}']", "either `function` or `command`"),
        ("function: model.py", "like model.py:simulate"),
        ("function: 'a b:f'", "does not name a function"),
        ("command: './sim --seed {seed}'", "no shell is used"),
        ("command: [sim]", 'needs "{seed}"'),
        ("command: [sim, '{sed}']", 'Did you mean "seed"?'),
        ("command: [sim, '{seed}', '{length}']", "give both `length`"),
        ("command: [sim, '{seed}'], length: 5", "give both `length`"),
        ("command: [sim, '{seed}', '{a}'], scenarios: {x: {a: 1}, y: {b: 1}}", "factor of every scenario"),
        (f"{FUNCTION}, scenarios: {{servers: [1, 2]}}", "use `grid`"),
        (f"{FUNCTION}, scenarios: []", "each scenario's factors"),
        (f"{FUNCTION}, scenarios: [a], grid: {{b: [1]}}", "not both"),
        (f"{FUNCTION}, grid: {{a: [1, 1]}}", '"a=1" is given twice'),
        (f"{FUNCTION}, grid: {{a: 1}}", "needs a list"),
        (f"{FUNCTION}, grid: {{{', '.join(f'f{i}: {TEN}' for i in range(30))}}}", "at most 100,000"),
        (f"{FUNCTION}, parameters: {{seed: 3}}", "set by Halfwidth"),
        (f"{FUNCTION}, replications: 2000000", "limit of 1,000,000"),
        (f"{FUNCTION}, grid: {{a: [1, 2]}}, budget: {{replications: 15}}", "exceed the budget of 15"),
        (f"{FUNCTION}, budget: {{replication: 15}}", 'Did you mean "replications"?'),
        (f"{FUNCTION}, budget: {{time: soon}}", "not a duration"),
        (f"{FUNCTION}, timeout: 0", "not a duration"),
        (f"{FUNCTION}, length: -1", "not a positive number"),
        (f"{FUNCTION}, replications: true", "not a number"),
    ],
)
def test_a_slip_is_refused_with_its_place(keys, message):
    with pytest.raises(SpecError) as error:
        simulator(keys)
    assert message in str(error.value)
    assert "spec:2: data.simulator" in str(error.value)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("", [("default", {})]),
        ("scenarios: {1: {a: 2}, base: }", [("1", {"a": 2}), ("base", {})]),
        ("scenarios: [fifo, {a: 1, b: x}]", [("fifo", {}), ("a=1, b=x", {"a": 1, "b": "x"})]),
        ("scenarios: [{name: big, a: 9}]", [("big", {"a": 9})]),
        ("grid: {a: [1, 2], b: [true]}", [(f"a={a}, b=true", {"a": a, "b": True}) for a in (1, 2)]),
    ],
)
def test_scenarios_can_be_given_in_several_ways(keys, expected):
    assert simulator(f"{FUNCTION}, {keys}").named_scenarios() == expected


def test_yaml_that_means_well_is_understood():
    given = simulator("command: [sim, {seed}, 5, true, '{length}'], length: 1e4, timeout: 30")
    assert given.command == ("sim", "{seed}", "5", "true", "{length}")
    assert repr(given.length) == "10000"


def test_only_a_study_with_no_budget_gets_the_default_time():
    assert SimulatorSpec(function="m:f").budget.time == "1h"
    assert SimulatorSpec(function="m:f", budget={"replications": 50}).budget.time is None


def test_seeds_follow_the_root_and_the_scenarios_name():
    def seeds(keys):
        design = Design(simulator(f"{FUNCTION}, {keys}"), None)
        calls = design.calls({}, design.first_sizes())
        return {name: [call.seed for call in calls if call.scenario == name] for name in design.scenarios}

    apart = seeds("scenarios: [a, b]")
    assert len({*apart["a"], *apart["b"]}) == 20
    assert seeds("scenarios: [c, d, b]")["b"] == apart["b"]
    assert not set(seeds("scenarios: [a], seed: 2")["a"]) & set(apart["a"])
    common = seeds("scenarios: [a, b], common_random_numbers: true")
    assert common["a"] == common["b"]


def test_seeds_never_repeat_within_a_stream():
    # 100,000 random 30-bit numbers would hold about five repeats.
    seeds = {derive_seed(1, "A", replication) for replication in range(1, 100_001)}
    assert len(seeds) == 100_000
    assert min(seeds) >= 1 and 0.99 * 2**30 < max(seeds) <= 2**30


def test_validate_and_plan_do_not_run_the_model(tmp_path):
    (tmp_path / "package").mkdir()
    (tmp_path / "package" / "__init__.py").write_text("import model")
    for keys in ({}, {"function": "package.inner:f"}, {"command": ["{python}", "model.py", "{seed}"]}):
        study = Study(tmp_path, "note('imported')", **keys)
        cli("validate", study.spec)
        cli("plan", study.spec, "--warehouse", study.warehouse)
    assert study.diary == []
    assert not study.warehouse.exists()
