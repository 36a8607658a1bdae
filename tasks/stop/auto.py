"""The default stopping rule."""

import math

from pydantic import Field

from halfwidth.tasks.core.method import Method, Options, Positive, Probability
from halfwidth.tasks.core.result import Result
from halfwidth.tasks.core.sample import Sample
from halfwidth.tasks.steady.interval import mean_interval


class AutoOptions(Options):
    precision: Positive | None = Field(None, description="The half-width wanted.")
    relative_precision: Positive | None = Field(None, description="The same as a share of the mean.")
    confidence: Probability = Field(0.95, description="The confidence of the interval.")


def stop_auto(sample: Sample, options: AutoOptions) -> Result:
    spread = sample.spread
    lower, upper = mean_interval(sample, options.confidence)
    target = options.precision or (options.relative_precision or 0.05) * abs(spread.mean)
    half_width = (upper - lower) / 2
    required = math.ceil(spread.count * (half_width / target) ** 2) if target else 2 * spread.count
    more = max(0, required - spread.count)
    values = {"required": required, "more": more, "unit": spread.basis, "confidence": options.confidence}
    if more:
        return Result("needs_data", f"The target needs about {more:,} more {spread.basis}.", values)
    return Result("ok", "The target is met.", values)


METHOD = Method(
    task="stop",
    name="auto",
    version=1,
    summary="Whether the interval is as narrow as asked, and if not, how much more to run.",
    source="Dickinson 1983, section 3.4",
    options=AutoOptions,
    each=stop_auto,
    needs=("variance",),
)
