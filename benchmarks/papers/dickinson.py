"""Dickinson's critical values, his Tables 3.3 and 3.5, and his ranking of ARMA processes (Table 3.7)."""

import numpy as np
from page import join, points, prose, table
from scipy.signal import lfilter

from halfwidth.tasks.chain import advance, advance_all
from halfwidth.tasks.core.sample import sample_of

TRIALS = 200
EXACT_TRIALS = 1500
# n0, P*, K and h, from Table 3.3 and Figures 3.12 and 3.13.
CONSTANTS = [
    (7, 0.9, 6, 3.312),
    (7, 0.8, 6, 2.566),
    (30, 0.95, 8, 3.463),
    (30, 0.95, 6, 3.297),
    (30, 0.9, 9, 3.051),
]
# n0, P*, indifference, standard deviations with the best's first, and correct selections in 100.
TABLE_3_3 = [
    (7, 0.9, 5, [4.0, 4.5, 5.5, 2.8, 6.8, 10.3], 92),
    (7, 0.8, 7, [4.0, 4.5, 5.5, 2.8, 6.8, 10.3], 83),
    (30, 0.95, 7, [4.0, 4.5, 9.5, 3.4, 10.3, 6.8, 2.8, 5.5], 96),
]
# phi, theta, noise variance, sample size, and his one estimate.
TABLE_3_5 = [
    ([], [0.25], 225, 200, 132),
    ([], [-0.4], 225, 200, 540.8),
    ([], [-0.1], 225, 200, 263.8),
    ([], [0.9], 225, 200, 3.6),
    ([], [0.9], 225, 500, 3.4),
    ([-0.2], [], 9, 200, 5.9),
    ([0.6], [], 9, 200, 50.1),
    ([0.1], [], 9, 200, 9.2),
    ([-0.8], [], 9, 200, 2.9),
    ([-0.5], [0.15], 400, 200, 125.7),
    ([0.6], [0.2], 144, 200, 704.8),
    ([0.75], [-0.5], 400, 200, 17003),
    ([-0.6], [0.5], 144, 200, 10.7),
    ([0.6], [0.2], 400, 200, 1710),
    ([], [0.25, -0.75], 900, 200, 3573),
    ([], [0.25, -0.75], 900, 500, 2651),
    ([], [-0.5, 0.15], 900, 500, 1714.2),
    ([], [0.75, -0.5], 900, 500, 866.7),
    ([0.65, 0.1], [], 400, 200, 7933),
    ([0.65, 0.1], [], 400, 500, 5730.5),
    ([-0.35, 0.25], [], 400, 500, 243.4),
    ([-0.25, -0.5], [], 400, 500, 122.3),
    ([], [], 9, 200, 8.6),
]
TABLE_3_8 = [
    ([0.6], [], 400),
    ([-0.35, 0.25], [], 625),
    ([], [-0.4], 400),
    ([], [0.75, -0.5], 1225),
    ([-0.5], [0.15], 1600),
    ([0.6], [0.2], 169),
    ([0.75], [-0.5], 49),
]
# n0, indifference, K, the best alternative, P*, and his longest run and share correct in 50 trials.
TABLE_3_7 = [
    (30, 20, 3, 3, 0.95, 106, 0.98),
    (30, 10, 3, 3, 0.95, 422, 0.94),
    (50, 20, 3, 3, 0.95, 242, 1.00),
    (50, 10, 3, 3, 0.95, 542, 0.94),
    (30, 20, 5, 2, 0.85, 193, 1.00),
    (30, 20, 5, 4, 0.85, 108, 0.98),
    (30, 15, 5, 4, 0.85, 192, 0.92),
    (30, 10, 5, 4, 0.85, 430, 0.82),
    (100, 10, 5, 4, 0.85, 277, 0.96),
    (100, 10, 5, 4, 0.95, 494, 0.98),
    (20, 20, 7, 5, 0.95, 180, 0.92),
    (20, 20, 7, 6, 0.95, 180, 0.94),
    (30, 10, 7, 4, 0.85, 519, 0.78),
    (30, 20, 7, 6, 0.95, 100, 1.00),
    (30, 20, 7, 5, 0.95, 423, 0.98),
    (50, 10, 7, 4, 0.95, 667, 0.90),
    (50, 10, 7, 4, 0.85, 647, 0.88),
    (100, 10, 7, 4, 0.95, 653, 0.98),
]


def arma(rng, phi, theta, variance, n):
    noise = variance**0.5 * rng.standard_normal(n + 100)
    return lfilter([1, *(-x for x in theta)], [1, *(-x for x in phi)], noise)[100:]


def spectral(values, degree="stepwise", scenario="0"):
    sample = sample_of(values, scenario=scenario)
    return advance(sample, "variance", "heidelberger-welch", degree=degree, max_batches=None)


def replicated(rows, method, **options):
    samples = [sample_of(*row, kind="summary", scenario=str(i)) for i, row in enumerate(rows)]
    return advance_all(samples, "rank", method, best="max", **options)[1][0].values


def constant_row(n0, probability, k, printed):
    rows = np.random.default_rng(0).standard_normal((k, n0))
    h = replicated(rows, "dickinson", indifference=1, probability=probability)["h"]
    return [n0, probability, k, f"{h:.4f}", printed]


def exact_row(n0, probability, delta, deviations, printed):
    rng, correct = np.random.default_rng(n0 + delta), 0
    options = {"indifference": delta, "probability": probability, "first_stage": n0}
    for _ in range(EXACT_TRIALS):
        rows = rng.normal(0, deviations, (1000, len(deviations))).T
        rows[0] += delta
        more = replicated(rows[:, :n0], "dudewicz-dalal", **options)["more"].values()
        rows = [row[: n0 + n] for row, n in zip(rows, more, strict=True)]
        correct += replicated(rows, "dudewicz-dalal", **options)["best"] == "0"
    return [n0, len(deviations), probability, f"{correct / EXACT_TRIALS:.3f}", f"{printed / 100:.2f}"]


def spectrum_row(number, phi, theta, variance, n, printed):
    rng = np.random.default_rng(number)
    exact = variance * ((1 - sum(theta)) / (1 - sum(phi))) ** 2
    runs = [arma(rng, phi, theta, variance, n) for _ in range(TRIALS)]
    stepwise, quadratic = ([spectral(x, d).spread.deviation ** 2 for x in runs] for d in ("stepwise", 2))
    low, high = np.quantile(stepwise, [0.05, 0.95])
    terms = (", ".join(map(str, x)) for x in (phi, theta))
    figures = (f"{x:,.1f}" for x in (exact, printed, np.mean(stepwise)))
    row = [number, *terms, n, *figures, f"{low:,.1f} to {high:,.1f}", f"{np.mean(quadratic):,.1f}"]
    return row, low <= printed <= high


def ranking_row(number, n0, delta, k, best, probability, longest, printed):
    """Procedure P_S: one estimate of each p(0), one second stage, and the best plain mean."""
    rng, correct, lengths = np.random.default_rng(number), 0, []
    options = {"best": "max", "indifference": delta, "probability": probability}
    for _ in range(TRIALS):
        runs = [
            arma(rng, *process, 4000) + delta * (i + 1 == best) for i, process in enumerate(TABLE_3_8[:k])
        ]
        samples = [spectral(run[:n0], scenario=str(i)) for i, run in enumerate(runs)]
        sizes = [
            n0 + n for n in advance_all(samples, "rank", "dickinson", **options)[1][0].values["more"].values()
        ]
        correct += np.argmax([run[:n].mean() for run, n in zip(runs, sizes, strict=True)]) + 1 == best
        lengths.append(max(sizes))
    share, ours = correct / TRIALS, np.median(np.reshape(lengths, (-1, 50)).max(axis=1))
    row = [n0, delta, k, best, probability, f"{share:.3f}", f"{printed:.2f}", f"{ours:,.0f}", longest]
    return row, share, printed, share < probability - 2 * (probability * (1 - probability) / TRIALS) ** 0.5


def section():
    spectra, inside = zip(*(spectrum_row(i, *row) for i, row in enumerate(TABLE_3_5, 1)), strict=True)
    ranks, ours, his, short = zip(*(ranking_row(i, *row) for i, row in enumerate(TABLE_3_7)), strict=True)
    return join(
        "## Dickinson: ranking correlated processes",
        prose("The Dudewicz-Dalal constant h, which `rank` solves for numerically:"),
        table(["n0", "P*", "K", "Ours", "Printed"], (constant_row(*row) for row in CONSTANTS)),
        prose(
            f"""Table 3.3: the share of correct selections by `dudewicz-dalal`, which is P* exactly in theory.
            Ours is from {EXACT_TRIALS:,} trials and his from 100."""
        ),
        table(["n0", "K", "P*", "Ours", "Printed"], (exact_row(*row) for row in TABLE_3_3)),
        prose(
            f"""Table 3.5: the spectrum at zero by `heidelberger-welch`, unbatched. He prints one estimate of
            each; ours are over {TRIALS} series, with his stepwise degree and with a fixed quadratic."""
        ),
        table(
            ["", "phi", "theta", "n", "Exact", "Printed", "Stepwise mean", "Middle 90%", "Quadratic mean"],
            spectra,
        ),
        points(
            f"His estimate lies within our middle 90% in {sum(inside)} of the {len(inside)} rows.",
            """A polynomial cannot follow a narrow dip or peak at zero, so both fits are biased there, as in
            rows 4 and 5. A peak elsewhere bends the fit at zero too, as in rows 15, 16 and 22. His
            estimates err in the same direction in all five.""",
        ),
        prose(
            f"""Table 3.7: procedure P_S (`dickinson`) on the processes of Table 3.8, with all the others
            exactly the indifference amount behind. Ours is from {TRIALS} trials (standard error 0.015 to
            0.03) and his from 50. The longest run is the largest size asked for in 50 trials."""
        ),
        table(
            ["n0", "Indifference", "K", "Best", "P*", "Correct", "Printed", "Longest run", "Printed"], ranks
        ),
        points(
            f"""Over all the rows we select correctly {np.mean(ours):.3f} of the time and he
            {np.mean(his):.3f}. The thesis does not say which processes a row with K below 7 uses; we take the
            first K.""",
            f"""In {sum(short)} of the {len(short)} rows our share is more than two standard errors below P*.
            The constant h assumes n0 - 1 degrees of freedom, but a spectrum fitted to n0 / 4 points has far
            fewer. `dickinson` keeps his rule and warns; `auto` uses the estimator's own.""",
            """The longest run is an extreme of a long-tailed estimate, so it varies widely: his own rows 14
            and 15 differ only in which process is best, and give 100 and 423.""",
            "His tandem queues and inventory policies are in [Ranking](ranking.md).",
        ),
    )


if __name__ == "__main__":
    print(section())
