"""A stand-in for the closed-loop driver: rank, add what `more` asks for, and rank again."""

import numpy as np

from halfwidth.tasks.chain import advance_all
from halfwidth.tasks.core.result import Result
from halfwidth.tasks.core.sample import Sample
from halfwidth.tasks.core.spread import Spread

MOST_ROUNDS = 60


def replicated(name, values):
    """Replication means as a `variance` step hands them on, with no observations to read."""
    values = np.asarray(values, dtype=float)
    n = len(values)
    scale = float(np.ptp(values)) or 1.0
    error = scale * float(((values - values[0]) / scale).std(ddof=1)) / n**0.5
    spread = Spread(float(values[0] + (values - values[0]).mean()), error, n - 1, n, "replications", n)
    means = {str(number): value for number, value in enumerate(values.tolist(), start=1)}
    variance = Result("ok", "", spread.to_values(), carry={"replication_means": means})
    return Sample((), "summary", scenario=str(name), prior={"variance": variance})


def rank(rows, method="auto", **options):
    """The result for scenarios named "0", "1", ... with these replication means; the largest is best."""
    samples = [replicated(i, row) for i, row in enumerate(rows)]
    return advance_all(samples, "rank", method, **{"best": "max", **options})[1][0]


def follow(table, start, method="auto", **options):
    """Reveal the rows of `table` as `more` asks. Returns the last result, the counts and the rounds."""
    counts = np.full(len(table), start)
    for rounds in range(1, MOST_ROUNDS):
        result = rank([row[:count] for row, count in zip(table, counts, strict=True)], method, **options)
        more = np.array(list(result.values["more"].values()))
        if not more.any():
            return result, counts, rounds
        assert result.verdict == "needs_data"
        counts += more
        assert counts.max() <= table.shape[1], "the table is too short"
    raise AssertionError("following `more` did not end")


def least_favourable(rng, deviations, indifference=1.0, length=3000, common=0.0):
    """Normal replications where the last scenario leads all the others by exactly `indifference`."""
    table = rng.standard_normal((len(deviations), length)) * np.asarray(deviations, dtype=float)[:, None]
    table[-1] += indifference
    return table + common * rng.standard_normal(length)
