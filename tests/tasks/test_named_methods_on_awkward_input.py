"""Every named method gives a right answer or a plain reason, whatever it is fed."""

import json
from dataclasses import replace

import numpy as np
import pytest
from closed_forms import ar1, levels, number_in_system, summaries

from halfwidth.tasks.chain import advance, advance_all
from halfwidth.tasks.core.sample import sample_of
from halfwidth.tasks.core.series import Series
from halfwidth.tasks.registry import method_names

pytestmark = pytest.mark.filterwarnings("error")

TESTED_ELSEWHERE = {("truncate", "fixed"), ("variance", "autoregressive")}
ESTIMATES = [{}, {"of": "quantile", "p": 0.5}, {"of": "proportion", "above": 0.0}]
STEPS = [
    (task, name, {"size": 5} if name == "fixed" else {})
    for task in ("batch", "truncate", "variance")
    for name in method_names(task)
    if name != "auto" and (task, name) not in TESTED_ELSEWHERE
]
STEPS += [
    ("truncate", "dickinson", {"per_replication": True}),
    ("truncate", "dickinson", {"max_batches": None, "last_replication": True, "confirm": False}),
    ("truncate", "schruben-1982", {"halves": True}),
    ("variance", "heidelberger-welch", {"degree": "stepwise", "max_batches": None, "last_replication": True}),
    ("stop", "replications", {"relative_precision": 0.05}),
    *(("estimate", name, options) for name in ("auto", "student") for options in ESTIMATES),
]

rng = np.random.default_rng(1)
RUN = ar1(rng, 3000)
INPUTS = {
    "one long run": sample_of(RUN),
    "unequal lengths": sample_of(*(ar1(rng, n) for n in (3000, 1700, 2400))),
    "one very short replication": sample_of(RUN, ar1(rng, 3)),
    "no events": sample_of(np.zeros(500), np.zeros(500)),
    "many short runs": sample_of(*(ar1(rng, 4) for _ in range(40))),
    "summaries": summaries(rng.normal(size=30)),
    "one summary": summaries([1.0]),
    "levels": levels(number_in_system(rng, 2000), number_in_system(rng, 1500, replication="2")),
    "a level at one instant": levels(Series(np.array([1.0]), "1", np.array([0.0]))),
    "a constant level": levels(Series(np.array([2.0]), "1", np.array([0.0]), 100.0)),
    "constant": sample_of(np.full(500, 0.1)),
    "different constants": sample_of(np.full(500, 0.1), np.full(500, 0.3)),
    "alternating": sample_of(np.arange(1000) % 2),
    "one observation": sample_of([1.0]),
    "three observations": sample_of([1.0, 2.0, 4.0]),
    "twenty observations": sample_of(RUN[:20]),
    "an empty replication": sample_of(RUN, [], ar1(rng, 3000), []),
    "tiny": sample_of(RUN * 1e-160, ar1(rng, 3000) * 1e-160),
    "huge": sample_of(RUN * 1e160, ar1(rng, 3000) * 1e160),
    "huge offset": sample_of(1e12 + RUN / 10),
    "enormous opening": sample_of(np.r_[1e200, 1e150, RUN]),
    "one early event": sample_of(np.arange(2000) == 300),
    "one late event": sample_of(np.arange(2000) == 1700),
}


def assert_sound(result):
    assert result.verdict != "failed", result.reason
    assert result.reason.endswith(".") and "nan" not in result.reason.split()
    evidence = [[c.statistic, c.critical, c.p_value, dict(c.detail)] for c in result.checks]
    stored = [dict(result.values), dict(result.carry), evidence]
    assert repr(json.loads(json.dumps(stored, allow_nan=False))) == repr(stored)
    for curve in result.curves:
        assert len(curve.x) == len(curve.y) <= 500 and np.isfinite(curve.y).all()
        assert all(np.ndim(line) == 0 or len(line) == len(curve.x) for line in curve.lines.values())


@pytest.mark.parametrize(("task", "name", "options"), STEPS, ids=str)
def test_answers_or_gives_a_reason(task, name, options):
    for label, sample in INPUTS.items():
        result = advance(sample, task, name, **options).prior[task]
        assert_sound(result)
        values = result.values
        if result.verdict == "needs_data" and label != "a level at one instant":
            assert values["more"] > 0, label
            assert values["unit"] in ("replications", "time" if sample.kind == "level" else "observations")
        if task == "estimate" and result.ok:
            assert values["lower"] <= values["estimate"] <= values["upper"], label
        elif task == "estimate":
            assert values["estimate"] is values["lower"] is values["upper"] is None, label
        if label in ("one long run", "unequal lengths", "an empty replication", "tiny", "huge", "levels"):
            assert result.ok or name == "replications" or options.get("confirm") is False, (
                label,
                result.reason,
            )


@pytest.mark.parametrize("name", ["auto", "student"])
@pytest.mark.parametrize("paired", ["auto", False])
def test_a_difference_answers_or_gives_a_reason(name, paired):
    for sample in INPUTS.values():
        for other in (sample, INPUTS["one long run"], INPUTS["summaries"], sample_of([])):
            pair = [sample, replace(other, scenario="other")]
            assert_sound(advance_all(pair, "estimate", name, of="difference", paired=paired)[1][0])


@pytest.mark.parametrize(("task", "name", "options"), [s for s in STEPS if "above" not in s[2]], ids=str)
@pytest.mark.parametrize(("scale", "shift"), [(1e-160, 0), (1e160, 0), (1.0, 1e9)])
def test_units_do_not_change_the_answer(task, name, options, scale, shift):
    rng = np.random.default_rng(2)
    runs = [ar1(rng, n) + (task == "truncate") * 6 * np.exp(-np.arange(n) / 60) for n in (3000, 2500, 2800)]
    plain = advance(sample_of(*runs), task, name, **options).prior[task]
    moved = advance(sample_of(*(shift + scale * run for run in runs)), task, name, **options).prior[task]
    assert moved.verdict == plain.verdict or task == "stop"
    for key in ("batch_size", "truncated"):
        assert moved.values.get(key) == plain.values.get(key)
    for key in {"standard_error", "half_width"} & set(plain.values):
        assert moved.values[key] / scale == pytest.approx(plain.values[key], rel=1e-3)
