"""Measure how often each kind of estimate answers and misses, and rewrite the tables in docs/estimates.md.

python benchmarks/estimates.py [--trials N] [--only TEXT]
"""

import argparse
import math
import sys
import zlib
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
from pages import publish
from scipy.stats import norm

from halfwidth.tasks.chain import advance, advance_all
from halfwidth.tasks.core.sample import sample_of

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests" / "support"))
from closed_forms import ar1, levels, number_in_system, sojourns, summaries  # noqa: E402

METHODS = ("auto", "student")
THESIS_CHAIN = (("batch", "shapiro-wilk"), ("truncate", "dickinson"), ("variance", "heidelberger-welch"))


def queue(n, load=0.5, runs=1):
    return lambda rng: [sample_of(*(sojourns(rng, n, load) for _ in range(runs)))]


def queue_level(n, load=0.5):
    return lambda rng: [levels(number_in_system(rng, n, load))]


def one_each(draw):
    return lambda rng: [summaries(draw(rng))]


def two_queues(n, runs, shared):
    """Loads 0.5 and 0.6, whose mean sojourns are 2 and 2.5."""

    def draw(rng):
        seeds = rng.integers(2**62, size=(2, runs))
        return [
            sample_of(*(sojourns(np.random.default_rng(s), n, load) for s in row), scenario=str(load))
            for load, row in ((0.5, seeds[0]), (0.6, seeds[0 if shared else 1]))
        ]

    return draw


def scenarios(counts, correlation, shape=lambda z: z, spreads=None):
    """Summaries with equal means, from normal scores that are correlated between scenarios."""

    def draw(rng):
        common = math.sqrt(correlation) * rng.standard_normal(max(counts))
        scores = [common[:n] + math.sqrt(1 - correlation) * rng.standard_normal(n) for n in counts]
        scales = spreads or [1] * len(counts)
        return [summaries(scales[i] * shape(z), scenario=str(i)) for i, z in enumerate(scores)]

    return draw


def skewed(z):
    return -norm.logsf(z) - 1


def several_metrics(rng):
    return [replace(s, metric=metric) for metric in "ab" for s in scenarios([10] * 4, 0.0)(rng)]


def quantile(p):
    return {"of": "quantile", "p": p}


def above(threshold=None):
    return {"of": "proportion", "above": threshold}


def sojourn_quantile(p, load):
    return -math.log(1 - p) / (1 - load)


DIFFERENCE = {"of": "difference"}

# Name, the samples of one trial, the step's options, and the true value.
CASES = [
    ("Median, M/M/1 at 0.5, 20,000", queue(20_000), quantile(0.5), sojourn_quantile(0.5, 0.5)),
    ("0.95 quantile, M/M/1 at 0.5, 20,000", queue(20_000), quantile(0.95), sojourn_quantile(0.95, 0.5)),
    ("0.99 quantile, M/M/1 at 0.5, 20,000", queue(20_000), quantile(0.99), sojourn_quantile(0.99, 0.5)),
    ("0.999 quantile, M/M/1 at 0.5, 20,000", queue(20_000), quantile(0.999), sojourn_quantile(0.999, 0.5)),
    ("0.9 quantile, M/M/1 at 0.8, 20,000", queue(20_000, 0.8), quantile(0.9), sojourn_quantile(0.9, 0.8)),
    ("0.98 quantile, M/M/1 at 0.8, 30,000", queue(30_000, 0.8), quantile(0.98), sojourn_quantile(0.98, 0.8)),
    ("Median, M/M/1 at 0.9, 20,000", queue(20_000, 0.9), quantile(0.5), sojourn_quantile(0.5, 0.9)),
    ("0.9 quantile, M/M/1 at 0.8, 100,000", queue(100_000, 0.8), quantile(0.9), sojourn_quantile(0.9, 0.8)),
    ("0.9 quantile, M/M/1 at 0.5, 5 x 4,000", queue(4000, runs=5), quantile(0.9), sojourn_quantile(0.9, 0.5)),
    (
        "0.05 quantile, AR(1) 0.9, 20,000",
        lambda r: [sample_of(ar1(r, 20_000, 0.9))],
        quantile(0.05),
        -1.644854,
    ),
    # P(level <= 2) = 0.875 and P(level <= 3) = 0.9375.
    ("0.93 quantile of a level, M/M/1 at 0.5", queue_level(10_000), quantile(0.93), 3),
    ("Median of 10 replications", one_each(lambda r: r.exponential(size=10)), quantile(0.5), math.log(2)),
    (
        "0.9 quantile of 100 replications",
        one_each(lambda r: r.exponential(size=100)),
        quantile(0.9),
        2.302585,
    ),
    ("Share above 4, M/M/1 at 0.5, 20,000", queue(20_000), above(4), math.exp(-2)),
    ("Share above 9, M/M/1 at 0.5, 20,000", queue(20_000), above(9), math.exp(-4.5)),
    ("Share above 10, M/M/1 at 0.8, 20,000", queue(20_000, 0.8), above(10), math.exp(-2)),
    ("Share above 4, M/M/1 at 0.5, 5 x 4,000", queue(4000, runs=5), above(4), math.exp(-2)),
    ("Share of time above 2, M/M/1 at 0.5", queue_level(10_000), above(2), 0.125),
    ("Rate 0.001, independent, 20,000", lambda r: [sample_of(r.random(20_000) < 0.001)], above(), 0.001),
    ("Probability 0.3, 50 replications", one_each(lambda r: r.random(50) < 0.3), above(), 0.3),
    ("Probability 0.02, 100 replications", one_each(lambda r: r.random(100) < 0.02), above(), 0.02),
    ("Mean of 0/1 at 0.02, 100 replications", one_each(lambda r: r.random(100) < 0.02), {}, 0.02),
    (
        "Mean of a loss in 5% of 100 replications",
        one_each(lambda r: r.exponential(size=100) * (r.random(100) < 0.05)),
        {},
        0.05,
    ),
    ("Difference, 10 replications, independent", scenarios([10, 10], 0.0, spreads=[1, 3]), DIFFERENCE, 0),
    ("Difference, 10 replications, common numbers", scenarios([10, 10], 0.9), DIFFERENCE, 0),
    (
        "Difference, 10 and 30 replications, independent",
        scenarios([10, 30], 0.0, spreads=[3, 1]),
        DIFFERENCE,
        0,
    ),
    ("Difference, 10 and 30 replications, common numbers", scenarios([10, 30], 0.7), DIFFERENCE, 0),
    (
        "Difference, 30 skewed replications, independent",
        scenarios([30, 30], 0.0, skewed, [1, 2]),
        DIFFERENCE,
        0,
    ),
    ("Difference, M/M/1, 20,000, independent", two_queues(20_000, 1, False), DIFFERENCE, 0.5),
    ("Difference, M/M/1, 20,000, common numbers", two_queues(20_000, 1, True), DIFFERENCE, 0.5),
    ("Difference, M/M/1, 5 x 4,000, common numbers", two_queues(4000, 5, True), DIFFERENCE, 0.5),
    ("8 means at once", several_metrics, {"simultaneous": "all"}, 0),
    ("12 differences at once", several_metrics, DIFFERENCE | {"all_pairs": True, "simultaneous": "all"}, 0),
]

LAYOUTS = [(1, 20_000), (1, 200_000), (5, 2000), (10, 3000), (50, 20_000)]


def generator(name):
    return np.random.default_rng(zlib.crc32(name.encode()))


def outcome(results, truth):
    """Whether every interval was issued, whether any missed, and the first one's estimate and width."""
    issued = [result.values for result in results if result.ok]
    missed = any(not values["lower"] <= truth <= values["upper"] for values in issued)
    if len(issued) < len(results):
        return False, missed, math.nan, math.nan
    return True, missed, issued[0]["estimate"], issued[0]["upper"] - issued[0]["lower"]


def cells(outcomes, with_width=True):
    answered, missed, estimates, widths = np.array(outcomes, dtype=float).T
    width = "-"
    # The spread of the estimates is the ideal only if hardly any trial was left out.
    if with_width and answered.mean() >= 0.9:
        width = f"{np.nanmedian(widths) / (2 * 1.96 * np.nanstd(estimates)):.2f}"
    return [f"{answered.mean():.1%}", f"{missed.mean():.1%}", width]


def measure(name, draw, options, truth, trials):
    rng, outcomes = generator(name), {method: [] for method in METHODS}
    for _ in range(trials):
        samples = [advance(sample, "truncate") for sample in draw(rng)]
        for method in METHODS:
            outcomes[method].append(outcome(advance_all(samples, "estimate", method, **options)[1], truth))
    comparable = "simultaneous" not in options and "level" not in name
    return [name, *(cell for method in METHODS for cell in cells(outcomes[method], comparable))]


def measure_chain(runs, n, trials):
    name = f"Tandem queues, {runs} x {n:,}"
    rng, outcomes = generator(name), []
    for trial in range(trials):
        stations = trial % 3 + 1
        sample = sample_of(*(sojourns(rng, n, 0.5, stations) for _ in range(runs)))
        for task, method in (*THESIS_CHAIN, ("estimate", "auto")):
            sample = advance(sample, task, method)
        outcomes.append(outcome([sample.prior["estimate"]], 1 / (1 - 0.5 / stations)))
    return [name, *cells(outcomes, with_width=False)[:2]]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--only", default="", help="run the cases whose name has this, and rewrite nothing")
    arguments = parser.parse_args()
    trials, only = arguments.trials, arguments.only
    header = [f"Case ({trials:,} trials)"]
    header += [f"`{method}` {column}" for method in METHODS for column in ("answers", "wrong", "width")]
    cases = (measure(*case, trials) for case in CASES if only in case[0])
    publish("estimates.md", "estimates", chain([header], cases), not only)
    chains = (measure_chain(*layout, trials) for layout in LAYOUTS if only in "Tandem queues")
    publish(
        "estimates.md", "chain", chain([[f"Data ({trials:,} trials)", "Answers", "Wrong"]], chains), not only
    )


if __name__ == "__main__":
    main()
