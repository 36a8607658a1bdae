"""Chen and Yang's Table 1 and limits, and the confidence that each tolerance method really has."""

import numpy as np
from page import join, points, prose, table
from scipy import stats
from scipy.signal import lfilter

from halfwidth.tasks.chain import advance, advance_all
from halfwidth.tasks.core.sample import sample_of

TRIALS = 1000
FITTED_TRIALS = 200
# Coverage, confidence, factor, the true n, and their estimate of it with its standard error.
TABLE_1 = [
    (0.1, 0.1, -2.7435, 5, 4.6, 0.16),
    (0.1, 0.1, -1.5594, 50, 49.8, 0.2),
    (0.1, 0.1, -1.3611, 500, 508, 1.8),
    (0.1, 0.5, -1.3818, 5, 4.9, 0.2),
    (0.1, 0.5, -1.2891, 50, 48.6, 0.26),
    (0.1, 0.5, -1.2823, 500, 497, 1.2),
    (0.1, 0.9, -0.67525, 5, 4.8, 0.2),
    (0.1, 0.9, -1.0594, 50, 50.2, 0.13),
    (0.1, 0.9, -1.2062, 500, 493, 2),
    (0.5, 0.1, -0.68567, 5, 4.9, 0.1),
    (0.5, 0.1, -0.18372, 50, 49.9, 0.28),
    (0.5, 0.1, -0.05738, 500, 499, 1.8),
]


def plan(method, **options):
    return advance_all([], "tolerance", method, side="lower", **options)[1][0].values


def table_1_row(coverage, confidence, factor, n, estimate, error):
    target = {"coverage": coverage, "confidence": confidence}
    simulated = plan("monte-carlo", distribution="norm", factor=factor, **target)
    return [
        coverage,
        confidence,
        n,
        f"{plan('normal', n=n, **target)['factor']:.5f} ({factor})",
        f"{plan('normal', factor=factor, **target)['roots'][-1]:.1f}",
        f"{simulated['roots'][-1]:.1f} ± {simulated['monte_carlo_error']:.2f} ({estimate} ± {error})",
    ]


def wrong(law, n, correlation, trials, method, /, **options):
    """How often an upper limit holds under 95%, and how often one is given."""
    rng, limits = np.random.default_rng(n), []
    for _ in range(trials):
        scores = lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], rng.standard_normal(n + 100))[100:]
        sample = sample_of(law.ppf(stats.norm.cdf(scores)))
        limits.append(advance(sample, "tolerance", method, side="upper", **options).prior["tolerance"])
    given = [result.values["upper"] for result in limits if result.ok]
    if not given:
        return "refuses"
    cell = f"{np.sum(law.cdf(given) < 0.95) / trials:.1%}"
    return cell if len(given) == trials else f"{cell} (answers {len(given) / trials:.1%})"


def honesty_row(label, name, parameters, n, correlation=0.0):
    case = (getattr(stats, name)(*parameters), n, correlation)
    named = {"distribution": name, "parameters": parameters, "trials": 20_000 if n < 1000 else 2000}
    return [
        f"{label}, n = {n:,}",
        *(wrong(*case, TRIALS, method) for method in ("auto", "distribution-free", "normal")),
        wrong(*case, TRIALS, "monte-carlo", **named),
        wrong(*case, FITTED_TRIALS, "monte-carlo", trials=2000) if n < 1000 else "not run",
    ]


def passes_at_the_margin():
    """How often a limit that holds just under 95% is passed: at the first look, and following the advice."""
    rng, looks = np.random.default_rng(1998), []
    options = {"limit": stats.norm.ppf(0.9499), "side": "upper"}
    for _ in range(TRIALS):
        values, count, verdicts = rng.standard_normal(5000), 30, []
        while count <= len(values):
            result = advance(sample_of(values[:count]), "tolerance", "normal", **options).prior["tolerance"]
            verdicts.append(result.values["meets_limit"] is True)
            if result.ok:
                break
            count += result.values["more"]
        looks.append([verdicts[0], verdicts[-1]])
    return np.mean(looks, axis=0)


def section():
    once, repeatedly = passes_at_the_margin()
    johnson = {"skewness": 4, "kurtosis": 35, "n": 10**9, "trials": 400}
    cases = [("normal", "norm", ()), ("exponential", "expon", ()), ("t with 5 df", "t", (5,))]
    honesty = [honesty_row(*case, n) for case in cases for n in (30, 100)]
    honesty.append(honesty_row("normal AR(1) 0.9", "norm", (), 5000, 0.9))
    return join(
        "## Chen and Yang: tolerance intervals",
        prose(
            """H. Chen and T.-K. Yang, *Estimation of the Sample Size and Coverage for Guaranteed-Coverage
            Nonnormal Tolerance Intervals*. Studies: `specs/chen-yang.yaml`, and `specs/chen-yang-plan.yaml`
            with no data. The options that a `tolerance` step is given decide what it solves for:"""
        ),
        table(
            ["Given", "Reads data", "Finds"],
            [
                ["`coverage`, `confidence` (0.95 if left out)", "yes", "the factor and the limits"],
                ["`factor` and one of those two", "yes", "the other, and the limits"],
                ["`limit`, `side`", "yes", "the coverage guaranteed for that limit, and `meets_limit`"],
                ["`n` and two of `factor`, `coverage`, `confidence`", "no", "the third"],
                ["`factor`, `coverage`, `confidence`", "no", "`n`, and every one of its `roots`"],
            ],
        ),
        points(
            """`distribution-free` has `depth`, the limit's place in the sorted sample, instead of
            `factor`.""",
            """A plan that no sample size satisfies has the verdict `failed`, and says what the factor must
            exceed.""",
            f"""With `limit`, the verdict is `needs_data` while a larger sample like this one would show the
            coverage. Each further look is another chance of passing by luck: at 95% confidence, a limit that
            holds 94.99% of normal values passes for 95% in {once:.1%} of {TRIALS:,} samples of 30, and in
            {repeatedly:.1%} when the advice is followed up to 5,000. Plan `n` first if that matters.""",
            """`monte-carlo` stores its `seed` and `monte_carlo_error`. Beyond a sample of 20,000 (2,000 when
            it searches for `n`) it scales the errors of a sample of that size by the central limit
            theorem.""",
        ),
        "**Table 1.** Lower limits for normal data, with the printed figures in brackets.",
        table(
            [
                "Coverage",
                "Confidence",
                "n",
                "Exact factor",
                "Exact root for the printed factor",
                "Monte Carlo root",
            ],
            [table_1_row(*row) for row in TABLE_1],
        ),
        points(
            """The printed factors were themselves simulated, and are off by up to 0.0012. That explains the
            two estimates furthest from 500: 508 and 493 are the right roots for the factors as printed.""",
            """Our ± is the standard error of one run, and theirs comes from twenty runs. At a confidence of
            0.5 the curve is almost flat in n, and the retrospective iterations agree more closely than their
            accuracy warrants. We report the larger of their spread and the error that the slope implies.""",
            """They round each iteration's root to a whole number. We round only the final one, towards the
            side on which the confidence holds.""",
        ),
        prose(
            f"""**Section 4.** For the Johnson SB curve with skewness 4 and kurtosis 35, as n grows, the
            factor for a coverage of 0.85 tends to {
                plan("monte-carlo", coverage=0.85, **johnson)[
                    "factor"
                ]:.3f} (0.68), and the coverage of a factor of 0.5 to
            {plan("monte-carlo", factor=0.5, **johnson)["coverage"]:.3f} (0.66)."""
        ),
        prose(
            f"""**How often a limit is wrong.** The share of {TRIALS:,} trials ({FITTED_TRIALS} in the last
            column) in which an upper limit is given and holds less than 95% of the values. At 95% confidence
            it should be at most 5%, give or take a standard error of 0.7% (1.5%); rows of one size share
            their random numbers. A fitted shape always brings a warning, and so does `auto` when it assumes
            normality, as it must at n = 30."""
        ),
        table(
            [
                "Data",
                "`auto`",
                "`distribution-free`",
                "`normal`",
                "`monte-carlo`, true shape",
                "fitted shape",
            ],
            honesty,
        ),
    )
