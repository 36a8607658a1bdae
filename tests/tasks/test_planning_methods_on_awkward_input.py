"""The sample-size, tolerance and metamodel methods give an answer or a plain reason on any input."""

import json
from dataclasses import replace

import numpy as np
import pytest
from closed_forms import ar1, levels, number_in_system, result_of, summaries
from collecting import SQUARE, design

from halfwidth.tasks.chain import advance, advance_all
from halfwidth.tasks.core.sample import sample_of
from halfwidth.tasks.core.series import Series

pytestmark = pytest.mark.filterwarnings("error")

rng = np.random.default_rng(1)
RUN = np.exp(ar1(rng, 1500) / 2)
INPUTS = {
    "one long run": sample_of(RUN),
    "unequal lengths": sample_of(RUN[:900], RUN[900:1497], RUN[1497:]),
    "many short runs": sample_of(*RUN[:160].reshape(40, 4)),
    "summaries": summaries(RUN[:300:10]),
    "one summary": summaries([1.0]),
    "levels": levels(number_in_system(rng, 500), number_in_system(rng, 300, replication="2")),
    "a level at one instant": levels(Series(np.array([1.0]), "1", np.array([0.0]))),
    "a constant level": levels(Series(np.array([2.0]), "1", np.array([0.0]), 100.0)),
    "constant": sample_of(np.full(500, 0.1)),
    "zeros": sample_of(np.zeros(500)),
    "different constants": sample_of(np.full(500, 0.1), np.full(500, 0.3)),
    "alternating": sample_of(np.arange(1000) % 2),
    "one observation": sample_of([1.0]),
    "three observations": sample_of([1.0, 2.0, 4.0]),
    "an empty replication": sample_of(RUN[:700], [], RUN[700:], []),
    "all cut": advance(sample_of(RUN[:700], RUN[:5]), "truncate", "fixed", at=699),
    "tiny": sample_of(RUN[:700] * 1e-160, RUN[700:] * 1e-160),
    "huge": sample_of(RUN[:700] * 1e160, RUN[700:] * 1e160),
    "huge offset": sample_of(1e12 + RUN / 10),
    "enormous opening": sample_of(np.r_[1e200, 1e150, RUN]),
    "one event": sample_of(np.arange(2000) == 300),
}
WIDTH = {"relative_precision": 0.2}
LIMIT = {"limit": 3, "side": "upper"}
STEPS = [
    ("variance", "autoregressive", {}),
    *(("stop", name, WIDTH) for name in ("fishman", "graybill", "cooley")),
    ("stop", "graybill", {"autoregressive": True, **WIDTH}),
    ("stop", "cooley", {"distribution": "geometric", **WIDTH}),
    *(
        ("tolerance", name, options)
        for name in ("auto", "normal", "distribution-free")
        for options in ({}, LIMIT)
    ),
    ("tolerance", "auto", {"factor": 2}),
    ("tolerance", "monte-carlo", {"trials": 400}),
    ("tolerance", "monte-carlo", {"trials": 400, "distribution": "expon", **LIMIT}),
]
ACROSS = [("stop", "kleijnen-two-stage"), ("stop", "kleijnen-sequential")]
ACROSS += [("metamodel", name) for name in ("auto", "ols", "weighted")]


def assert_sound(result, label):
    # A refusal of misuse names the method to use instead; a caught exception does not.
    assert result.verdict != "failed" or "Use `" in result.reason, (label, result.reason)
    assert result.reason.endswith(".") and "nan" not in result.reason.split(), label
    evidence = [[c.statistic, c.critical, c.p_value, dict(c.detail)] for c in result.checks]
    stored = [dict(result.values), dict(result.carry), evidence]
    assert repr(json.loads(json.dumps(stored, allow_nan=False))) == repr(stored), label
    assert all(len(c.x) == len(c.y) <= 300 and np.isfinite(c.y).all() for c in result.curves), label
    if not result.ok:
        assert result.values.get("lower") is result.values.get("upper") is None, label


@pytest.mark.parametrize(("task", "name", "options"), STEPS, ids=str)
def test_one_scenario(task, name, options):
    for label, sample in INPUTS.items():
        later = advance(sample, task, name, **options)
        assert_sound(later.prior[task], label)
        if name == "cooley":
            assert_sound(result_of(later, "estimate", "cooley"), label)


@pytest.mark.parametrize(("task", "name"), ACROSS)
def test_several_scenarios(task, name):
    for label, sample in INPUTS.items():
        for other in (sample, INPUTS["summaries"], sample_of([])):
            chosen = zip((sample, other, sample, sample), SQUARE, strict=True)
            samples = [replace(own, scenario=str(factors), factors=factors) for own, factors in chosen]
            for result in advance_all(samples, task, name)[1]:
                assert_sound(result, label)


@pytest.mark.parametrize(("scale", "shift"), [(1e-160, 0), (1e160, 0), (1.0, 1e9)])
def test_units_do_not_change_the_answer(scale, shift):
    def answers(scale, shift):
        sample, rows = sample_of(shift + scale * RUN), design(shift + scale * RUN[:80].reshape(4, 20))
        fits = [advance_all(rows, "metamodel", name)[1][0] for name in ("ols", "weighted")]
        return [
            result_of(sample, "variance", "autoregressive").values["standard_error"] / scale,
            *(
                result_of(sample, "stop", m, precision=scale / 100).values["required"]
                for m in ("fishman", "graybill")
            ),
            *(
                (result_of(sample, "tolerance", m).values["upper"] - shift) / scale
                for m in ("normal", "distribution-free")
            ),
            *(result.values["required"] for result in advance_all(rows, "stop", "kleijnen-two-stage")[1]),
            *(fit.values["coefficients"]["a"][key] / scale for fit in fits for key in ("estimate", "se")),
        ]

    assert answers(scale, shift) == pytest.approx(answers(1.0, 0), rel=1e-3)
