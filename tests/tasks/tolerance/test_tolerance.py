"""Tables and figures are those of Chen and Yang."""

import numpy as np
import pytest
from closed_forms import ar1, levels, number_in_system, result_of, summaries
from collecting import three_errors, with_moments
from pydantic import ValidationError
from scipy import stats

from halfwidth.tasks.chain import advance_all
from halfwidth.tasks.core.sample import sample_of
from halfwidth.tasks.registry import find_method
from halfwidth.tasks.tolerance._shapes import johnson_shape

# Table 1's design points, with the factors recomputed from the noncentral t.
FACTORS = {
    (0.1, 0.1): (-2.74235, -1.55947, -1.36176),
    (0.1, 0.5): (-1.38182, -1.28913, -1.28229),
    (0.1, 0.9): (-0.67525, -1.05944, -1.20674),
    (0.5, 0.1): (-0.68567, -0.18372, -0.05739),
}
TABLE_1 = [
    {"n": n, "factor": k, "coverage": coverage, "confidence": confidence}
    for (coverage, confidence), ks in FACTORS.items()
    for n, k in zip((5, 50, 500), ks, strict=True)
]
# The usual tables of two-sided normal factors, such as Odeh and Owen's, give 3.393.
TWO_SIDED = {"n": 10, "factor": 3.3934, "coverage": 0.95, "confidence": 0.95}


def plan(method, **options):
    return advance_all([], "tolerance", method, **options)[1][0]


def without(point, unknown):
    return {name: value for name, value in point.items() if name != unknown}


@pytest.mark.parametrize("point", TABLE_1, ids=str)
def test_any_three_give_the_fourth_for_normal_data(point):
    # Where the confidence is flat in n, the factor's fifth decimal is worth several observations.
    slack = 4 if (point["n"], point["confidence"]) == (500, 0.5) else 0
    for unknown, tolerance in (("factor", 6e-6), ("coverage", 1e-5), ("confidence", 1e-4), ("n", slack)):
        values = plan("normal", side="lower", **without(point, unknown)).values
        assert values[unknown] == pytest.approx(point[unknown], abs=tolerance), unknown


@pytest.mark.parametrize("unknown", list(TWO_SIDED))
def test_two_sided_normal_values(unknown):
    assert plan("normal", **without(TWO_SIDED, unknown)).values[unknown] == pytest.approx(
        TWO_SIDED[unknown], abs=1e-4
    )


@pytest.mark.parametrize("n", [2, 7, 3000])
@pytest.mark.parametrize(("coverage", "confidence"), [(0.999, 0.999), (0.7, 0.6), (0.4, 0.01)])
def test_one_sided_factors_are_noncentral_t_quantiles(n, coverage, confidence):
    exact = stats.nct.ppf(confidence, n - 1, stats.norm.ppf(coverage) * n**0.5) / n**0.5
    values = plan("normal", n=n, coverage=coverage, confidence=confidence, side="upper").values
    assert values["factor"] == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize(
    ("side", "point"), [("lower", TABLE_1[0]), ("upper", TABLE_1[7]), ("both", TWO_SIDED)], ids=str
)
@pytest.mark.parametrize("unknown", list(TWO_SIDED))
def test_monte_carlo_finds_the_exact_values_within_its_stated_error(side, point, unknown):
    values = plan("monte-carlo", distribution="norm", side=side, **without(point, unknown)).values
    found = values["roots"][0] if unknown == "n" else values[unknown]
    assert 0 < values["monte_carlo_error"] < 0.03 * abs(point[unknown])
    assert abs(found - point[unknown]) < 4 * values["monte_carlo_error"]


def test_the_stated_error_is_the_spread_between_seeds():
    options = {"distribution": "expon", "n": 10, "trials": 4000}
    runs = [plan("monte-carlo", seed=seed, **options).values for seed in range(60)]
    spread = np.std([run["factor"] for run in runs], ddof=1)
    assert np.mean([run["monte_carlo_error"] for run in runs]) == pytest.approx(spread, rel=0.3)
    assert plan("monte-carlo", seed=0, **options).values == runs[0]


def test_the_johnson_limits_of_section_4():
    options = {"skewness": 4, "kurtosis": 35, "n": 10**9, "side": "lower", "trials": 400}
    assert plan("monte-carlo", coverage=0.85, **options).values["factor"] == pytest.approx(0.68, abs=0.005)
    assert plan("monte-carlo", factor=0.5, **options).values["coverage"] == pytest.approx(0.66, abs=0.005)


@pytest.mark.parametrize(
    "peer",
    [
        stats.johnsonsu(-1, 1.5),
        stats.johnsonsu(2, 3),
        stats.johnsonsb(-1, 0.7),
        stats.lognorm(0.5),
        stats.norm(),
    ],
    ids=["right", "left", "bounded", "lognormal", "normal"],
)
def test_johnson_curves_match_scipys(peer):
    shape, p = johnson_shape(float(peer.stats("s")), float(peer.stats("k")) + 3), np.array([0.01, 0.3, 0.99])
    assert shape.quantile(p) == pytest.approx((peer.ppf(p) - peer.mean()) / peer.std(), abs=1e-3)
    assert shape.cdf(shape.quantile(p)) == pytest.approx(p)


@pytest.mark.parametrize("options", [{"method": "normal"}, {"method": "monte-carlo", "distribution": "norm"}])
def test_says_when_there_is_no_root_or_every_size_is_one(options):
    options = {**options, "side": "lower", "factor": 0, "coverage": 0.5}
    assert "not unique" in plan(confidence=0.5, **options).warnings[0]
    assert "No root" in plan(confidence=0.4, **options).warnings[0]
    never = plan(confidence=0.6, **options)
    assert (never.verdict, never.values["n"]) == ("failed", None) and "No root" in never.reason


def test_reports_both_roots_where_the_confidence_rises_and_falls():
    n = np.arange(2, 3000)
    enough = n[stats.nct.cdf(1.25 * n**0.5, n - 1, stats.norm.ppf(0.9) * n**0.5) >= 0.38]
    result = plan("normal", factor=1.25, coverage=0.9, confidence=0.38, side="lower")
    assert np.ceil(result.values["roots"]).tolist() == [enough[0], enough[-1] + 1]
    assert result.values["n"] == enough[-1] and "not unique" in result.warnings[0]


def test_wilks_sample_sizes():
    # 1 - 0.95^59 is the first to pass 0.95; two-sided, the well-known size is 93.
    target = {"coverage": 0.95, "confidence": 0.95}
    assert plan("distribution-free", depth=1, side="upper", **target).values["n"] == 59
    assert plan("distribution-free", depth=1, **target).values["n"] == 93
    assert plan("distribution-free", n=93, side="upper", **target).values["depth"] == 2
    extreme = {"n": 20, "depth": 1, "side": "lower"}
    assert plan("distribution-free", coverage=0.9, **extreme).values["confidence"] == pytest.approx(
        1 - 0.9**20
    )
    assert plan("distribution-free", **extreme).values["coverage"] == pytest.approx(0.05 ** (1 / 20))
    short = result_of(summaries(np.random.default_rng(1).normal(size=40)), "tolerance", "distribution-free")
    assert (short.verdict, short.values["more"], short.values["unit"]) == ("needs_data", 53, "replications")


@pytest.mark.parametrize("side", ["lower", "upper", "both"])
@pytest.mark.parametrize(
    ("method", "options", "law", "n"),
    [
        ("normal", {}, stats.norm(5, 2), 7),
        ("monte-carlo", {"distribution": "gamma", "parameters": [2]}, stats.gamma(2, 7, 3), 7),
        ("distribution-free", {}, stats.lognorm(2), 70),
    ],
    ids=["normal", "gamma", "lognormal"],
)
def test_limits_hold_their_coverage_with_the_stated_confidence(method, options, law, n, side):
    trials = 500
    options = {"coverage": 0.9, "confidence": 0.8, "side": side, **options}
    found = [
        result_of(sample_of(x), "tolerance", method, **options) for x in law.rvs((trials, n), random_state=2)
    ]
    lower = [-np.inf if side == "upper" else result.values["lower"] for result in found]
    upper = [np.inf if side == "lower" else result.values["upper"] for result in found]
    rate = np.mean(law.cdf(upper) - law.cdf(lower) >= 0.9)
    # Order statistics come in whole steps, so their confidence may be higher than asked.
    assert 0.8 - three_errors(0.8, trials) < rate
    assert rate < 0.8 + three_errors(0.8, trials) or method == "distribution-free"
    assert (
        np.mean([bool(result.warnings) and "negative" not in result.warnings[0] for result in found]) < 0.05
    )


def test_auto_keeps_its_confidence_on_correlated_data_where_the_others_warn():
    rng, trials, options = (
        np.random.default_rng(3),
        200,
        {"coverage": 0.9, "confidence": 0.9, "side": "upper"},
    )
    found = [result_of(sample_of(ar1(rng, 8000, 0.9)), "tolerance", **options) for _ in range(trials)]
    held = [result.ok and stats.norm.cdf(result.values["upper"]) >= 0.9 for result in found]
    assert np.mean(held) > 0.9 - three_errors(0.9, trials)
    for method in ("auto", "normal", "monte-carlo", "distribution-free"):
        result = result_of(sample_of(ar1(rng, 200, 0.9)), "tolerance", method)
        assert any("autocorrelated" in warning for warning in result.warnings)


def test_auto_assumes_normality_only_when_it_must_and_may():
    rng = np.random.default_rng(4)
    assert result_of(summaries(rng.normal(size=200)), "tolerance").values["depth"] == 2
    scores = rng.permutation(stats.norm.ppf((np.arange(40) + 0.5) / 40))
    assert "assume normal" in result_of(summaries(scores), "tolerance").warnings[0]
    assert result_of(summaries(np.exp(scores)), "tolerance").values["more"] == 53


def test_a_fitted_curve_finds_the_tail_and_a_wrong_shape_is_flagged():
    sample = sample_of(np.random.default_rng(5).gamma(2, size=5000))
    fitted = result_of(sample, "tolerance", "monte-carlo", side="upper", trials=400)
    assert fitted.values["upper"] == pytest.approx(stats.gamma.ppf(0.95, 2), rel=0.06)
    assert "fitted to these same values" in fitted.warnings[0]
    wrong = result_of(sample, "tolerance", "monte-carlo", side="upper", trials=400, distribution="uniform")
    assert "not look like uniform" in wrong.warnings[0]


def test_a_level_is_weighted_by_time():
    # P(level >= k) = 0.5^k, so 3 is the least level that covers 90% of the time.
    sample = levels(number_in_system(np.random.default_rng(6), 200_000))
    assert result_of(sample, "tolerance", side="upper", coverage=0.9).values["upper"] == 3


def test_the_procedure_for_a_specification_limit():
    sample = summaries(with_moments(np.random.default_rng(7), 20, 100, 4))

    def against(limit, **options):
        return result_of(sample, "tolerance", "normal", limit=limit, side="lower", coverage=0.9, **options)

    def confidence(n, k, coverage):
        return stats.nct.cdf(k * n**0.5, n - 1, stats.norm.ppf(coverage) * n**0.5)

    met = against(95).values
    assert met["meets_limit"] and (met["factor"], met["lower"]) == pytest.approx((2.5, 95))
    assert confidence(20, 2.5, met["coverage"]) == pytest.approx(0.95)
    undecided = against(96.6)
    n = 20 + undecided.values["more"]
    assert undecided.verdict == "needs_data" and confidence(n - 1, 1.7, 0.9) < 0.95 <= confidence(n, 1.7, 0.9)
    assert against(98).values["meets_limit"] is False


def test_a_distribution_free_limit_is_the_clopper_pearson_bound():
    sample = sample_of(np.random.default_rng(8).permutation(200))
    values = result_of(sample, "tolerance", "distribution-free", limit=196, side="upper").values
    assert values["coverage"] == pytest.approx(
        stats.binomtest(197, 200, alternative="greater").proportion_ci().low
    )


@pytest.mark.parametrize(
    ("options", "scope"),
    [
        ({}, "each"),
        ({"factor": 2}, "each"),
        ({"factor": 2, "coverage": 0.9}, "each"),
        ({"n": 9}, "none"),
        ({"n": 9, "factor": 2}, "none"),
        ({"factor": 2, "coverage": 0.9, "confidence": 0.9}, "none"),
    ],
)
def test_the_options_say_whether_data_are_read_and_survive_storage(options, scope):
    method = find_method("tolerance", "normal")
    parsed = method.options(**options)
    assert method.scope_for(parsed) == scope
    assert method.options(**parsed.model_dump(mode="json")) == parsed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (TWO_SIDED, "not all four"),
        ({"limit": 1}, "which side"),
        ({"factor": -1}, "positive `factor`"),
        ({"n": 9}, "no data to fit"),
        ({"distribution": "exponential"}, 'Did you mean "expon"'),
        ({"distribution": "poisson"}, "no continuous distribution"),
        ({"distribution": "gamma"}, r"takes `parameters: \[a\]`"),
        ({"distribution": "gamma", "parameters": [-1]}, "not valid"),
        ({"skewness": 3, "kurtosis": 5}, "squared skewness"),
        ({"trials": 100, "confidence": 0.99}, "needs 2,000 `trials`"),
    ],
)
def test_bad_options_are_refused_before_any_work(options, message):
    with pytest.raises(ValidationError, match=message):
        find_method("tolerance", "monte-carlo").options(**options)
