import numpy as np
import pytest
from known import noise, result_of, run_of

from halfwidth import estimate_mean
from halfwidth.tasks.chain import advance
from halfwidth.tasks.core.sample import sample_of


def test_batches_outlast_the_correlation():
    # AR(1) at 0.9 has a correlation time of 10, and independent values none.
    assert result_of(sample_of(run_of("AR(1) 0.9 from 0", 20_000)), "batch").values["batch_size"] >= 40
    sizes = [result_of(sample_of(noise(2_000, seed)), "batch").values["batch_size"] for seed in range(21)]
    assert np.median(sizes) == 1


@pytest.mark.parametrize("values", [[1, 2, 3], noise(20), np.ones(500), run_of("random walk", 5_000)])
def test_it_never_refuses(values):
    result = result_of(sample_of(values), "batch")
    assert result.ok
    assert len(values) // result.values["batch_size"] >= min(20, len(values))


def test_the_normal_plot_is_small():
    (curve,) = result_of(sample_of(noise(200_000)), "batch").curves
    assert curve.name == "normal_plot"
    assert len(curve.x) <= 100


@pytest.mark.parametrize("name", ["M/M/1 0.8 empty", "slow decay", "random walk"])
def test_the_full_chain_gives_the_numbers_of_estimate_mean(name):
    values = run_of(name, 50_000)
    sample = sample_of(values)
    for task in ("batch", "truncate", "variance", "stop", "estimate"):
        sample = advance(sample, task)
    direct, chained = estimate_mean(values), sample.prior["estimate"]
    assert (chained.verdict, chained.values["lower"], chained.values["upper"]) == (
        direct.verdict,
        direct.lower,
        direct.upper,
    )
