"""The known answers must be right, or every figure measured against them is wrong."""

import numpy as np
import pytest
from known import run_of

from halfwidth.tasks.calibration.catalogue import AWKWARD, CLASSIC, PROCESSES, REPLICATION_RESULTS
from halfwidth.tasks.calibration.fitted import fitted
from halfwidth.tasks.calibration.trials import score_intervals
from halfwidth.tasks.core.sample import sample_of

STEADY = CLASSIC | AWKWARD | REPLICATION_RESULTS


def assert_moments(process, batch):
    values = process.path(np.random.default_rng(0), 101 * batch)[batch:]
    means = values.reshape(100, batch).mean(axis=1)
    assert values.mean() == pytest.approx(process.mean, abs=4 * (process.variance / len(values)) ** 0.5)
    assert values.var() == pytest.approx(process.marginal, rel=0.25)
    # Three standard errors of a variance on 99 degrees of freedom.
    assert batch * means.var(ddof=1) == pytest.approx(process.variance, rel=0.43)


@pytest.mark.parametrize("name", STEADY)
def test_simulation_agrees_with_the_closed_forms(name):
    assert_moments(STEADY[name], 20_400)


@pytest.mark.parametrize("load", [0.8, 0.9])
def test_the_queue_formula_reduces_to_that_for_mm1(load):
    variance = load * (2 + 5 * load - 4 * load**2 + load**3) / (1 - load) ** 4
    assert PROCESSES[f"M/M/1 {load} empty"].variance == pytest.approx(variance)


@pytest.mark.parametrize("name", ["M/M/1 0.8 empty", "AR(1) -0.6", "0/1 in bursts"])
def test_a_fitted_process_is_like_the_data_and_knows_its_own_answers(name):
    source, copy = PROCESSES[name], fitted(sample_of(run_of(name, 300_000)))
    assert copy.mean == pytest.approx(source.mean, rel=0.1)
    assert copy.variance == pytest.approx(source.variance, rel=0.4)
    assert_moments(copy, 5_000)


def test_a_fitted_process_has_the_warm_up_of_the_data():
    path = fitted(sample_of(run_of("AR(1) 0.9 from 0", 20_000))).path(np.random.default_rng(0), 500)
    assert path[0] < 50 < path[100:].min()


@pytest.mark.parametrize("values", [[1, 2, 3], np.full(999, 2.0), run_of("steady climb", 20_000)])
def test_nothing_is_fitted_to_what_has_no_steady_variation(values):
    assert fitted(sample_of(values)) is None


def test_scores_count_every_trial():
    score = score_intervals([(0, 2), (2, 6), (0.5, 6.5), None], mean=1, ideal_width=2)
    assert (score.answered, score.wrong, score.width) == (0.75, 0.25, 2)
    assert score_intervals([(0, 2), None], None, float("nan")).wrong == 0.5
