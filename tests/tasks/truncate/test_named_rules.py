import numpy as np
import pytest
from closed_forms import ar1, levels, result_of, sojourns
from scipy.stats import f

from halfwidth.tasks.chain import advance
from halfwidth.tasks.core.sample import sample_of
from halfwidth.tasks.core.series import Series

RULES = ["dickinson", "schruben-1979", "schruben-1982", "heidelberger-welch", "mser", "welch"]
N = 4000
T = np.arange(N)
TRANSIENTS = {
    "positive": 10 * np.exp(-T / 100),
    "negative": -10 * np.exp(-T / 100),
    "oscillating": 15 * np.exp(-T / 150) * np.cos(T / 50),
}
# The standard error of the mean of N values of `ar1`.
ERROR = np.sqrt(3 / N)


def trials(rule, mean, count=30, seed=1, **options):
    rng = np.random.default_rng(seed)
    return [result_of(sample_of(mean + ar1(rng, N)), "truncate", rule, **options) for _ in range(count)]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("shape", TRANSIENTS)
def test_a_transient_is_cut_until_its_bias_is_below_the_noise(rule, shape):
    results = trials(rule, TRANSIENTS[shape])
    cuts = [result.values["truncated"] for result in results if result.ok]
    assert len(cuts) >= 29 and 100 < np.median(cuts) < N / 4
    assert np.median([abs(TRANSIENTS[shape][cut:].mean()) for cut in cuts]) < ERROR
    assert results[0].checks and results[0].curves[0].name == "test_path" and results[0].curves[0].lines


@pytest.mark.parametrize("rule", RULES)
def test_unbiased_output_is_hardly_cut_and_hardly_ever_refused(rule):
    cuts = [result.values["truncated"] for result in trials(rule, 0.0, 200) if result.ok]
    assert len(cuts) >= 196 and np.median(cuts) <= 0.05 * N


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("slope", [3, -3])
def test_a_trend_is_refused_with_advice(rule, slope):
    results = trials(rule, slope * T / N)
    assert {result.verdict for result in results} == {"not_steady"}
    assert results[0].values["more"] == N and results[0].values["truncated"] is None


def test_dickinsons_first_round_is_equations_3_3_7_to_3_3_13():
    x = np.random.default_rng(2).normal(size=96) + 3 * np.exp(-np.arange(96) / 8)
    result = result_of(sample_of(x), "truncate", "dickinson", degree=0, max_batches=None)
    ordinates = np.abs(np.fft.fft(x[48:]))[1:25] ** 2 / 48
    variance = np.exp(np.log(ordinates.reshape(12, 2).mean(axis=1)).mean() + 0.270 - 0.3225 / 12)
    sums = np.cumsum(x - x.mean()) / np.sqrt(96)
    t = (sums.argmax() + 1) / 96
    statistic = sums.max() ** 2 / (3 * variance * t * (1 - t))
    sides = 2 if sums[:-1].min() < 0 else 1
    assert result.checks[0].statistic == pytest.approx(statistic)
    assert result.checks[0].p_value == pytest.approx(sides * f.sf(statistic, 3, 95))
    assert result.checks[1].detail["truncated"] == min(sums.argmax() + 1, 24)


@pytest.mark.parametrize(
    ("rule", "options"),
    [("schruben-1979", {}), ("schruben-1982", {"bias": "negative"}), ("schruben-1982", {"halves": True})],
)
def test_schrubens_tests_have_their_nominal_size(rule, options):
    first = [result.checks[0].decision for result in trials(rule, 0.0, 400, max_batches=200, **options)]
    assert first.count("bias") / 400 == pytest.approx(0.1, abs=0.05)


def test_a_one_sided_test_looks_one_way():
    assert trials("schruben-1982", TRANSIENTS["negative"], 1, bias="negative")[0].values["truncated"] > 100
    assert trials("schruben-1982", TRANSIENTS["negative"], 1, bias="positive")[0].values["truncated"] == 0


def test_heidelberger_and_welch_cut_in_tenths():
    cuts = {r.values["truncated"] for r in trials("heidelberger-welch", TRANSIENTS["positive"])}
    assert cuts <= {400, 800, 1200, 1600, 2000}


def test_mser_matches_its_definition():
    x = TRANSIENTS["positive"] + ar1(np.random.default_rng(3), N)
    means = x.reshape(-1, 5).mean(axis=1)
    expected = 5 * np.argmin([means[d:].var() / len(means[d:]) for d in range(len(means) // 2)])
    assert result_of(sample_of(x), "truncate", "mser").values["truncated"] == expected


def test_confirmation_spares_only_what_the_published_rule_refuses():
    pairs = list(zip(*(trials("dickinson", 0.0, 200, confirm=c) for c in (True, False)), strict=True))
    assert any(not published.ok for _, published in pairs)
    for confirmed, published in pairs:
        assert (
            confirmed.values == published.values if published.ok else confirmed.warnings or not confirmed.ok
        )


@pytest.mark.parametrize("rule", RULES)
def test_replications_together_reveal_a_transient_that_each_hides(rule):
    rng = np.random.default_rng(4)
    runs = [ar1(rng, n) + 0.7 * np.exp(-np.arange(n) / 50) for n in rng.integers(900, 1100, 100)]
    result = result_of(sample_of(*runs), "truncate", rule)
    assert 50 <= result.values["truncated"] <= 450 and "cuts" not in result.values


@pytest.mark.parametrize("rule", RULES)
def test_a_cut_for_each_replication(rule):
    rng = np.random.default_rng(5)
    runs = [ar1(rng, N) + 20 * (length > T) for length in (200, 1200)]
    sample = advance(sample_of(*runs), "truncate", rule, per_replication=True)
    short, long = (cut["truncated"] for cut in sample.prior["truncate"].values["cuts"])
    assert 200 <= short < 1200 <= long
    assert max(path.max() for path in sample.paths) < 10


@pytest.mark.parametrize("rule", RULES)
def test_a_level_is_cut_in_time(rule):
    rng = np.random.default_rng(6)
    times = np.cumsum(rng.exponential(10, N))
    series = Series(ar1(rng, N) + 20 * (times < 3000), "1", times)
    assert 2950 <= result_of(levels(series), "truncate", rule).values["truncated_time"] < 20_000


@pytest.mark.parametrize("rule", RULES)
def test_a_rare_event_is_not_cut_away_as_warm_up(rule):
    assert result_of(sample_of(T == 100), "truncate", rule).verdict == "needs_data"


@pytest.mark.parametrize(("runs", "n"), [(1, 20_000), (5, 2000), (10, 3000)])
def test_dickinsons_chain_answers_on_his_tandem_queues(runs, n):
    rng = np.random.default_rng(7)
    answers = {1: [], 2: [], 3: []}
    for stations in [1, 2, 3] * 25:
        sample = sample_of(*(sojourns(rng, n, 0.5, stations) for _ in range(runs)))
        sample = advance(advance(sample, "batch", "shapiro-wilk"), "truncate", "dickinson")
        result = result_of(advance(sample, "variance", "heidelberger-welch"), "estimate")
        answers[stations] += [result.values["estimate"]] if result.ok else []
    assert sum(map(len, answers.values())) >= 73
    assert [np.mean(a) for a in answers.values()] == pytest.approx([2.00, 1.33, 1.20], rel=0.02)  # Table 4.1
