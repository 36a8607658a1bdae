"""The default interval."""

from pydantic import Field

from halfwidth.tasks.core.method import Method, Options, Probability
from halfwidth.tasks.core.result import Result
from halfwidth.tasks.core.sample import Sample
from halfwidth.tasks.steady.interval import mean_interval


class EstimateOptions(Options):
    confidence: Probability = Field(0.95, description="The chance that the interval holds the true value.")


def estimate_auto(sample: Sample, options: EstimateOptions) -> Result:
    spread = sample.spread
    lower, upper = mean_interval(sample, options.confidence)
    values = {
        "estimate": spread.mean,
        "lower": lower,
        "upper": upper,
        "half_width": upper / 2 - lower / 2,
        "n": spread.n,
        "confidence": options.confidence,
    }
    return Result("ok", f"The mean is {spread.mean:.6g}, between {lower:.6g} and {upper:.6g}.", values)


METHOD = Method(
    task="estimate",
    name="auto",
    version=1,
    summary="An interval that allows for correlation and skewness.",
    source="",
    options=EstimateOptions,
    each=estimate_auto,
    needs=("variance",),
)
