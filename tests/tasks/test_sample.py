import numpy as np
import pytest

from halfwidth.tasks.chain import advance
from halfwidth.tasks.core.sample import Sample, sample_of
from halfwidth.tasks.core.series import Series
from halfwidth.tasks.core.thinning import extremes

# 2 on [0, 1), 6 on [1, 4), 0 on [4, 8).
LEVEL = Series(np.array([2.0, 6.0, 0.0]), times=np.array([0.0, 1.0, 4.0]), end=8.0)


def test_a_level_is_averaged_over_equal_stretches_of_time():
    assert LEVEL.time_averages(2.0).tolist() == [4.0, 6.0, 0.0, 0.0]


def test_a_level_cut_in_time_keeps_the_value_that_holds_then():
    cut = advance(Sample([LEVEL], "level"), "truncate", "fixed", at_time=3)
    assert cut.prior["truncate"].values["truncated"] == 2
    assert cut.replication_means["1"] == pytest.approx(6 * 1 / 5)


def test_an_override_changes_one_replication_and_keeps_the_rules_cut():
    runs = np.random.default_rng(0).standard_normal((3, 400)) + 50 * (np.arange(400) < 20)
    by_rule = advance(sample_of(*runs), "truncate", "mser").prior["truncate"].values["truncated"]
    overruled = advance(
        sample_of(*runs), "truncate", "mser", overrides=[{"replication": 2, "at": 150, "reason": "x"}]
    )
    assert [len(path) for path in overruled.paths] == [400 - by_rule, 250, 400 - by_rule]
    assert overruled.prior["truncate"].values["overruled"]["rule_truncated"] == by_rule


def test_a_cut_past_the_end_gives_no_estimate():
    sample = advance(advance(sample_of(np.arange(10)), "truncate", "fixed", at=50), "estimate")
    assert (sample.prior["estimate"].verdict, sample.prior["estimate"].values["estimate"]) == (
        "needs_data",
        None,
    )


def test_a_cut_in_time_needs_times():
    result = advance(sample_of(np.arange(10)), "truncate", "fixed", at_time=5).prior["truncate"]
    assert (result.verdict, "needs a time column" in result.reason) == ("failed", True)


def test_thinning_keeps_spikes_and_ends():
    values = np.zeros(100_003)
    values[[777, 90_001]] = 9, -9
    kept = extremes(values, 400)
    assert len(kept) <= 400
    assert {0, 777, 90_001, 100_002} <= set(kept.tolist())
