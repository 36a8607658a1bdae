"""The default variance of a mean."""

import math

import numpy as np

from halfwidth.tasks.core.method import Method, Options
from halfwidth.tasks.core.result import Result
from halfwidth.tasks.core.sample import Sample
from halfwidth.tasks.core.spread import Spread
from halfwidth.tasks.steady.advice import describe, longer_runs, more_replications
from halfwidth.tasks.steady.blocks import blocks_of
from halfwidth.tasks.steady.spectrum import wave_powers, zero_level


def variance_auto(sample: Sample, options: Options) -> Result:
    n = sum(len(series.values) for series in sample.retained)
    means = np.array(list(sample.replication_means.values()))
    if sample.kind == "summary" or len(means) > 1:
        if len(means) < 2:
            return Result("needs_data", "One replication shows no spread.", more_replications(9))
        scale = float(np.abs(means - means[0]).max()) or 1.0
        error = scale * float(((means - means[0]) / scale).std(ddof=1)) / math.sqrt(len(means))
        spread = Spread(float(means.mean()), error, len(means) - 1, n, "replications", len(means))
        return Result("ok", "The error comes from the spread between replications.", spread.to_values())
    if sum(map(len, sample.paths)) < 20:
        return Result("needs_data", "There are too few observations.", {"more": 100, "unit": "observations"})
    blocks = blocks_of(sample)
    independent = float(blocks.picks[0].var()) * blocks.total / blocks.size
    level = zero_level(wave_powers(blocks.runs)[1], independent)
    if independent < 50 * level.variance:
        advice = longer_runs(sample, 3)
        return Result("needs_data", f"The run is too short for its correlation; {describe(advice)}.", advice)
    error = blocks.scale * math.sqrt(level.variance * blocks.size / blocks.total)
    spread = Spread(blocks.restore(blocks.mean), error, level.df, n, "observations")
    return Result("ok", "The error comes from the slowest waves in the run.", spread.to_values())


METHOD = Method(
    task="variance",
    name="auto",
    version=1,
    summary="Pool the spread between replications with the slowest waves within them; refuse short runs.",
    source="Müller and Watson's low-frequency cosine estimator",
    options=Options,
    each=variance_auto,
)
