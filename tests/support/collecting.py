"""Following a `stop` rule's advice on data drawn in advance, and judging a simulated rate."""

import itertools
import math

import numpy as np

from halfwidth.tasks.chain import advance, advance_all
from halfwidth.tasks.core.sample import sample_of

SQUARE = [{"a": a, "b": b} for b, a in itertools.product((-1, 1), repeat=2)]


def collect(values, start, method, **options):
    """Reveal `values` until the rule is met. Returns the last sample and how many looks it took."""
    count = start
    for looks in range(1, 100):
        assert count <= len(values), "too few values were drawn"
        sample = advance(sample_of(values[:count]), "stop", method, **options)
        if sample.prior["stop"].ok:
            return sample, looks
        count += sample.prior["stop"].values["more"]
    raise AssertionError("following `more` did not end")


def design(rows, settings=SQUARE, **labels):
    """One scenario for each row of replication values."""
    return [
        sample_of(*row, kind="summary", scenario=f"p{i}", factors=factors, **labels)
        for i, (row, factors) in enumerate(zip(rows, settings, strict=True), start=1)
    ]


def allot(table, start, method, **options):
    """Reveal the rows of `table` until every point has enough. Returns the counts and how many looks."""
    counts = np.full(len(table), start)
    for looks in range(1, 5000):
        assert counts.max() <= table.shape[1], "too few values were drawn"
        samples = design([row[:count] for row, count in zip(table, counts, strict=True)])
        results = advance_all(samples, "stop", method, **options)[1]
        if all(result.ok for result in results):
            return counts, looks
        counts += [result.values["more"] for result in results]
    raise AssertionError("following `more` did not end")


def with_moments(rng, n, mean, variance):
    values = rng.standard_normal(n)
    return mean + (values - values.mean()) / values.std(ddof=1) * math.sqrt(variance)


def three_errors(probability, trials):
    return 3 * math.sqrt(probability * (1 - probability) / trials)
