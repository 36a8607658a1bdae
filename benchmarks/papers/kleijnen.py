"""Kleijnen and Van Groenendaal's appendices, and their 27 cases of two-stage against sequential sampling."""

import itertools
import math

import numpy as np
from page import join, points, prose, table

from halfwidth.tasks.chain import advance_all
from halfwidth.tasks.core.result import Result
from halfwidth.tasks.core.sample import Sample, sample_of
from halfwidth.tasks.core.spread import Spread

TRIALS = 300
RULES = ("kleijnen-two-stage", "kleijnen-sequential")
# Appendix 4, by number of design points. Our copy confuses 3 with 5, so we read each list as increasing.
VARIANCES = {
    16: (
        [1] * 16,
        [4, 4.5, 5, 6, 8, 9, 10, 11, 12, 13.5, 14, 14.5, 16, 18, 19.5, 20],
        [1, 2, 3, 4, 4.5, 5, 6, 7, 7.5, 8, 9, 9.5, 10, 11, 12, 12.84],
    ),
    8: ([1] * 8, [4, 6, 8, 10, 12, 14, 16, 20], [1, 2, 4, 5, 6, 7, 9, 11.83]),
    4: ([1] * 4, [4, 10, 16, 20], [1, 4, 8, 11.38]),
}
# The paper does not name its six interactions. Any 13 orthogonal columns give the same covariances.
TERMS = {16: ["interactions", "a*b*c", "a*b*d"], 8: "main", 4: "main"}


def settings(count):
    corners = itertools.product((-1, 1), repeat=count.bit_length() - 1)
    return [dict(zip("abcd", corner[::-1], strict=False)) for corner in corners]


def summarised(rows):
    """Design points as a `variance` step hands them on, which saves making a series of each replication."""
    samples = []
    for i, (row, factors) in enumerate(zip(rows, settings(len(rows)), strict=True)):
        n = len(row)
        spread = Spread(row.mean(), row.std(ddof=1) / math.sqrt(n), n - 1, n, "replications", n)
        variance = Result("ok", "", spread.to_values(), carry={"replication_means": dict(enumerate(row))})
        samples.append(Sample((), "summary", scenario=str(i), factors=factors, prior={"variance": variance}))
    return samples


def with_moments(stage):
    """Design points with the printed count, mean and variance."""
    samples = []
    for i, ((n, mean, variance), factors) in enumerate(zip(stage, settings(4), strict=True)):
        noise = np.random.default_rng(i).standard_normal(n)
        values = mean + (noise - noise.mean()) / noise.std(ddof=1) * math.sqrt(variance)
        samples.append(sample_of(*values, kind="summary", scenario=str(i), factors=factors))
    return samples


def required(rule, counts, variances):
    stage = [(n, 0, variance) for n, variance in zip(counts, variances, strict=True)]
    return [result.values["required"] for result in advance_all(with_moments(stage), "stop", rule)[1]]


def coefficients(samples, **options):
    return advance_all(samples, "metamodel", "ols", **options)[1][0].values["coefficients"].values()


def listed(values, digits=0):
    return ", ".join(f"{value:.{digits}f}" for value in values)


def appendices():
    counts, of_averages = (25, 153, 274, 579), (0.03213, 0.02492, 0.02880, 0.02283)
    second = coefficients(with_moments([(n, 0, n * v) for n, v in zip(counts, of_averages, strict=True)]))
    last = [(25, -0.782, 1.165), (89, 1.014, 4.156), (142, 0.945, 6.623), (245, 2.679, 11.405)]
    third = coefficients(with_moments(last))
    stages = {
        2: ((25, 26, 26, 26), (1.165, 2.967, 7.228, 6.201), "25, 64, 155, 133"),
        65: ((25, 89, 89, 89), (1.165, 4.203, 5.892, 8.380), "25, 90, 126, 180"),
        220: ((25, 90, 143, 244), (1.165, 4.156, 6.623, 11.446), "25, 89, 142, 246"),
        221: ((25, 90, 143, 245), (1.165, 4.156, 6.623, 11.405), "25, 89, 142, 245"),
    }
    totals = required(RULES[0], [25] * 4, (0.803, 4.915, 8.816, 18.615))
    rows = [
        ["Appendix 2, replications", listed(totals), listed(counts)],
        ["Appendix 2, standard errors", listed((c["se"] for c in second), 3), "0.08"],
        *(
            [f"Appendix 3, required at stage {stage}", listed(required(RULES[1], n, variances)), printed]
            for stage, (n, variances, printed) in stages.items()
        ),
        ["Appendix 3, coefficients", listed((c["estimate"] for c in third), 3), "0.964, 0.883, 0.848"],
        ["Appendix 3, standard errors", listed((c["se"] for c in third), 3), "0.11"],
    ]
    return table(["", "Ours", "Printed"], rows)


def trial(rng, variances, pilot):
    """Every point's responses, and where each rule stops on them, found without stepping stage by stage."""
    deviations = np.sqrt(variances)
    rows = list(deviations[:, None] * rng.standard_normal((len(variances), pilot)))
    first = np.var(rows, axis=1, ddof=1)
    two_stage = np.floor(pilot * first / first.min() + 0.5).astype(int)
    sequential = []
    for i, deviation in enumerate(deviations):
        stops = []
        while not len(stops):
            rows[i] = np.r_[rows[i], deviation * rng.standard_normal(max(len(rows[i]), two_stage[i]))]
            n = np.arange(pilot, len(rows[i]) + 1)
            running = (np.cumsum(rows[i] ** 2)[n - 1] - np.cumsum(rows[i])[n - 1] ** 2 / n) / (n - 1)
            stops = n[np.floor(pilot * running / first.min() + 0.5) <= n]
        sequential.append(stops[0])
    return rows, (two_stage, np.array(sequential))


def stepped(rows, pilot, rule):
    counts = np.full(len(rows), pilot)
    while True:
        samples = summarised([row[:n] for row, n in zip(rows, counts, strict=True)])
        more = [result.values["more"] for result in advance_all(samples, "stop", rule)[1]]
        if not any(more):
            return counts
        counts += more


def case(variances, pilot):
    """Each rule's mean total, and the coverage of its 90% intervals over all coefficients, which are zero."""
    rng = np.random.default_rng([len(variances), pilot, round(sum(variances))])
    totals, covered = np.zeros(2), np.zeros(2)
    for number in range(TRIALS):
        rows, stops = trial(rng, variances, pilot)
        for i, (rule, counts) in enumerate(zip(RULES, stops, strict=True)):
            if number == 0 and list(stepped(rows, pilot, rule)) != list(counts):
                raise RuntimeError(f"the shortcut disagrees with {rule}")
            samples = summarised([row[:n] for row, n in zip(rows, counts, strict=True)])
            fitted = coefficients(samples, terms=TERMS[len(rows)], confidence=0.9)
            totals[i] += counts.sum()
            covered[i] += np.mean([c["lower"] <= 0 <= c["upper"] for c in fitted])
    return totals / TRIALS, covered / TRIALS


def section():
    rows, cheaper, coverages = [], 0, {}
    for count, choices in VARIANCES.items():
        for variances in choices:
            cells = []
            for pilot in (4, 9, 25):
                totals, covered = case(variances, pilot)
                cells.append(f"{totals[0]:,.0f} / {totals[1]:,.0f}")
                cheaper += totals[1] < totals[0]
                coverages.setdefault(pilot, []).append(covered)
            rows.append([count, f"{max(variances) / min(variances) - 1:g}", *cells])
    ranges = [
        [
            f"coverage, `{rule}`",
            "",
            *(f"{min(c[i] for c in own):.2f} to {max(c[i] for c in own):.2f}" for own in coverages.values()),
        ]
        for i, rule in enumerate(RULES)
    ]
    return join(
        "## Kleijnen and Van Groenendaal: replications for a metamodel",
        prose(
            """J. P. C. Kleijnen and W. Van Groenendaal, *Two-stage versus Sequential Sample-size
            Determination in Regression Analysis of Simulation Experiments*. Study: `specs/kleijnen.yaml`."""
        ),
        points(
            """Without `pilot`, both rules take as many replications as the least replicated point has. Give
            `pilot` when several metrics share the runs.""",
            """`metamodel` fits the factors in their own units. A factor with text levels gives a coefficient
            for each level but the first in alphabetical order, such as `rule[spt]`. Joint intervals
            (`joint_lower`, `joint_upper`) use Bonferroni's inequality, and `fits` is an F test at 1%.""",
            """A point's error comes from an earlier `variance` step, or else from its replications, or else
            from `variance` `auto` on its one run. If a point has a single value, all errors come from the
            residuals.""",
        ),
        appendices(),
        prose(
            """25 * 18.615 / 0.803 is 579.55, so the printed 579 must come from the unrounded variances, and
            the printed means give a second coefficient of 0.8825. At
            stage 221 no point needs more than it has, and the rule stops with their total of 503."""
        ),
        prose(
            f"""**The 27 cases.** Mean replications in all, two-stage / sequential, over {TRIALS} trials each.
            H is the range of the variances over the smallest. The last rows give the coverage of the 90%
            intervals, from the worst case to the best."""
        ),
        table(["Points", "H", "Pilot 4", "Pilot 9", "Pilot 25"], [*rows, *ranges]),
        points(
            f"""The sequential rule is the cheaper in {cheaper} of the 27 cases (printed: 20). Both rules see
            the same random numbers here, which removes most of the noise from the comparison.""",
            """The least variable point of the pilot stays the reference, as their text says. Their eq. 4.2b
            can also be read as choosing it again at every stage.""",
            """After the sequential rule they drop the replications beyond those required and pool the
            variances. `metamodel` keeps every replication and each point's own variance.""",
        ),
    )
