import numpy as np
import pytest
from closed_forms import ABLE, result_of, summaries
from pydantic import ValidationError
from scipy.stats import t

from halfwidth.tasks.core.sample import sample_of


def stop(values, **options):
    return result_of(summaries(values), "stop", "replications", **options)


def test_banks_example_11_12():
    result = stop(ABLE[:4], precision=0.04)
    assert result.verdict == "needs_data"
    assert [result.values[key] for key in ("required", "more", "unit")] == [15, 11, "replications"]
    curve = result.curves[0]
    assert curve.name == "half_width" and curve.x[curve.y <= 0.04].min() == 15
    done = stop(ABLE, precision=0.04)
    assert done.ok and done.values["more"] == 0
    assert done.values["half_width"] == pytest.approx(0.03296, abs=1e-5)


@pytest.mark.parametrize("share", [0.05, 0.01, 0.002])
def test_a_relative_precision_is_a_share_of_the_mean(share):
    pilot = -np.array(ABLE[:4])
    counts = np.arange(4, 100_000)
    widths = t.ppf(0.995, counts - 1) * pilot.std(ddof=1) / np.sqrt(counts)
    expected = counts[widths <= share * -pilot.mean()][0]
    assert stop(pilot, relative_precision=share, confidence=0.99).values["required"] == expected


def test_the_rule_is_repeated_when_the_variance_grows():
    values = [1.0, 1.1, 0.9, 1.0, *np.random.default_rng(1).normal(1, 0.3, 1000)]
    count, rounds = 4, 0
    while not (result := stop(values[:count], precision=0.05)).ok:
        count, rounds = count + result.values["more"], rounds + 1
    assert rounds >= 2
    assert t.ppf(0.975, count - 1) * np.std(values[:count], ddof=1) / np.sqrt(count) <= 0.05


@pytest.mark.parametrize("offset", [0, 1e-3])
def test_a_relative_precision_of_a_mean_near_zero_asks_for_a_bounded_amount(offset):
    result = stop(np.array([-1, 1, -2, 2]) + offset, relative_precision=0.05)
    assert result.values["more"] == 36 and "may be zero" in result.warnings[0]


def test_one_run_asks_for_replications():
    result = result_of(sample_of(np.arange(100.0)), "stop", "replications", precision=1)
    assert (result.verdict, result.values["more"], result.values["unit"]) == ("needs_data", 4, "replications")


def test_a_target_is_required():
    with pytest.raises(ValidationError, match="precision"):
        stop(ABLE)
