"""The interval for a mean that the `auto` methods stand behind."""

import scipy

from halfwidth.tasks.core.sample import Sample


def mean_interval(sample: Sample, confidence: float) -> tuple[float, float]:
    """Lower and upper limits for a sample that has been through a `variance` step and has no blocker."""
    spread = sample.spread
    half_width = float(scipy.special.stdtrit(spread.df, (1 + confidence) / 2)) * spread.standard_error
    return spread.mean - half_width, spread.mean + half_width
