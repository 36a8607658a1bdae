import numpy as np
import pytest
import scipy
from closed_forms import ar1, result_of
from collecting import three_errors
from statsmodels.tsa.stattools import acovf

from halfwidth.tasks.chain import advance
from halfwidth.tasks.core.sample import sample_of


def second_order(rng, n):
    """Cooley's eq. 3.24 with unit noise, for which M = 1 / (1 - 0.5 - 0.25)^2 = 16 by eq. 2.13."""
    return scipy.signal.lfilter([1], [1, -0.5, -0.25], rng.standard_normal(n + 200))[200:]


def test_finds_the_order_and_variance_of_a_known_process():
    x = second_order(np.random.default_rng(1), 200_000)
    values = result_of(sample_of(x), "variance", "autoregressive", significance=0.001).values
    assert values["order"] == 2
    covariances = acovf(x, nlag=2)
    yule_walker = scipy.linalg.solve_toeplitz(covariances[:2], covariances[1:])
    assert values["coefficients"] == pytest.approx(yule_walker)
    assert values["variance"] == pytest.approx(16, rel=0.04)
    # Eq. 2.24: L - 1, where L = N Var(x) / M.
    assert values["df"] == pytest.approx(len(x) * x.var(ddof=1) / values["variance"] - 1)


def test_order_zero_is_the_usual_t_interval():
    x = np.random.default_rng(2).normal(size=40)
    values = result_of(sample_of(x), "variance", "autoregressive", max_order=0).values
    assert (values["variance"], values["df"]) == pytest.approx((x.var(ddof=1), 39))


@pytest.mark.parametrize(("runs", "batch"), [(1, 4), (50, 1)])
def test_batches_and_replications_estimate_the_same_variance(runs, batch):
    rng = np.random.default_rng(3)
    sample = sample_of(*(second_order(rng, 200_000 // runs) for _ in range(runs)))
    result = result_of(advance(sample, "batch", "fixed", size=batch), "variance", "autoregressive")
    assert result.values["variance"] == pytest.approx(16, rel=0.08)
    assert result.values["n"] == 200_000


def test_intervals_cover():
    rng, trials, covered = np.random.default_rng(4), 1000, 0
    for _ in range(trials):
        values = result_of(sample_of(ar1(rng, 3000, 0.8)), "variance", "autoregressive").values
        covered += abs(values["mean"]) <= scipy.stats.t.ppf(0.95, values["df"]) * values["standard_error"]
    assert covered / trials == pytest.approx(0.9, abs=three_errors(0.9, trials))


def test_a_trend_is_not_given_a_variance():
    x = np.arange(5000) / 500 + np.random.default_rng(5).normal(size=5000) / 10
    result = result_of(sample_of(x), "variance", "autoregressive")
    assert result.verdict == "needs_data" and result.values["more"] > 0
