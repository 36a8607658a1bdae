"""Kleijnen and Van Groenendaal's rules, against their appendices."""

import numpy as np
import pytest
from collecting import allot, design, three_errors, with_moments

from halfwidth.tasks.chain import advance_all

# Appendix 2: every coefficient is 1.
MEANS = np.array([-1.0, 1, 1, 3])[:, None]
DEVIATIONS = np.sqrt([1, 4, 8, 11.38])[:, None]


def stop(counts, variances, method, **options):
    rng = np.random.default_rng(1)
    rows = [with_moments(rng, n, 0, variance) for n, variance in zip(counts, variances, strict=True)]
    return advance_all(design(rows), "stop", method, **options)[1]


def column(results, key):
    return [result.values[key] for result in results]


def test_appendix_2():
    results = stop([25] * 4, [0.803, 4.915, 8.816, 18.615], "kleijnen-two-stage")
    # Printed as 579, from variances that were rounded afterwards: 25 * 18.615 / 0.803 = 579.55.
    assert column(results, "required") == [25, 153, 274, 580]
    assert column(results, "more") == [0, 128, 249, 555]
    assert [(r.scenario, r.verdict) for r in results[:2]] == [("p1", "ok"), ("p2", "needs_data")]


@pytest.mark.parametrize(
    ("counts", "variances", "required", "more"),
    [
        ([25, 26, 26, 26], [1.165, 2.967, 7.228, 6.201], [25, 64, 155, 133], [0, 1, 1, 1]),
        ([25, 90, 143, 244], [1.165, 4.156, 6.623, 11.446], [25, 89, 142, 246], [0, 0, 0, 1]),
        ([25, 90, 143, 245], [1.165, 4.156, 6.623, 11.405], [25, 89, 142, 245], [0, 0, 0, 0]),
    ],
)
def test_stages_2_220_and_221_of_table_1(counts, variances, required, more):
    results = stop(counts, variances, "kleijnen-sequential")
    assert (column(results, "required"), column(results, "more")) == (required, more)


@pytest.mark.parametrize("pilot", [4, 25, 40])
def test_two_stages_are_enough_whatever_the_pilot(pilot):
    table = MEANS + DEVIATIONS * np.random.default_rng(2).standard_normal((4, 3000))
    counts, looks = allot(table, pilot, "kleijnen-two-stage")
    variances = table[:, :pilot].var(axis=1, ddof=1)
    assert looks == 2 and list(counts) == list(np.round(pilot * variances / variances.min()))


def test_two_metrics_that_share_the_runs_stop_asking():
    noise = np.random.default_rng(3).standard_normal((2, 4, 2000))
    tables, counts = [DEVIATIONS * noise[0], DEVIATIONS[::-1] * noise[1]], np.full(4, 10)
    for _ in range(5):
        designs = [design([row[:n] for row, n in zip(table, counts, strict=True)]) for table in tables]
        more = np.max(
            [column(advance_all(d, "stop", "kleijnen-two-stage")[1], "more") for d in designs], axis=0
        )
        counts += more
    assert not more.any()


@pytest.mark.parametrize(
    ("method", "options"), [("kleijnen-two-stage", {}), ("kleijnen-sequential", {"stage_size": 20})]
)
def test_the_metamodel_covers_after_either_rule(method, options):
    rng, trials, covered = np.random.default_rng(4), 250, []
    for _ in range(trials):
        table = MEANS + DEVIATIONS * rng.standard_normal((4, 5000))
        counts, _ = allot(table, 9, method, **options)
        samples = design([row[:n] for row, n in zip(table, counts, strict=True)])
        fit = advance_all(samples, "metamodel", "ols", confidence=0.9)[1][0]
        covered.append([c["lower"] <= 1 <= c["upper"] for c in fit.values["coefficients"].values()])
    assert np.mean(covered, axis=0).min() > 0.9 - three_errors(0.9, trials)


def test_a_point_with_zero_variance_is_named_and_sizes_nothing():
    results = stop([10] * 4, [0, 2, 4, 8], "kleijnen-two-stage")
    assert column(results, "required") == [10, 10, 20, 40]
    assert "zero variance" in results[0].warnings[0]


def test_the_pilot_is_completed_first():
    rows = [[1.0, 2, 3, 4, 6], [2.0], [], [1.0, 5, 3, 4, 9]]
    assert column(advance_all(design(rows), "stop", "kleijnen-sequential")[1], "more") == [0, 4, 5, 0]
    assert column(advance_all(design(rows), "stop", "kleijnen-two-stage", pilot=9)[1], "more") == [4, 8, 9, 4]
