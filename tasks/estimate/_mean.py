"""The interval for a mean."""

import math
from dataclasses import replace

import numpy as np
import scipy

from halfwidth.tasks.core.result import Floats, Result
from halfwidth.tasks.core.sample import Sample
from halfwidth.tasks.core.spread import Spread
from halfwidth.tasks.estimate._answer import Limits, Request, answer, refusal
from halfwidth.tasks.estimate._derived import with_variance

GLANCE = 4096


def estimate_mean(sample: Sample, request: Request) -> Result:
    if "variance" not in sample.prior:
        sample = with_variance(sample, request)
        own = sample.prior["variance"]
        if not own.ok:
            return refusal(own)
        result = estimate_mean(sample, request)
        workings = (f"No earlier step gave a variance, so `{own.method}` did. {own.reason}", *result.workings)
        return replace(result, workings=workings, checks=own.checks, warnings=own.warnings + result.warnings)
    spread = sample.spread
    limits, note = mean_limits(sample, spread, request)
    workings = (
        f"The mean of {spread.n:,} values has a standard error of {spread.standard_error:.4g} on "
        f"{spread.df:.4g} degrees of freedom.",
        note,
    )
    return answer(
        "The mean",
        spread.mean,
        limits,
        spread.n,
        request,
        workings,
        standard_error=spread.standard_error,
        df=spread.df,
    )


def mean_limits(sample: Sample, spread: Spread, request: Request) -> tuple[Limits, str]:
    """The limits, kept within the values that a rate can take, and a sentence on how they were found."""
    lower, upper = request.mean_limits(sample)
    mean, error = spread.mean, spread.standard_error
    if not error:
        return (lower, upper), "With no variation the interval has no width."
    crosses_zero = lower < 0 < upper and mean != 0
    counted = sample.kind == "summary" and not request.textbook and 0 < mean < 1
    # The observations are read only when a limit may be impossible, which is rare.
    if (crosses_zero or counted or 0 < mean < 1 < upper) and (values := _one_signed(sample)) is not None:
        if ((values == 0) | (values == 1)).all():
            trials = len(values) if sample.kind == "summary" else effective_trials(spread, request)
            note = f"The values are all 0 or 1, so the limits are binomial ones for {trials:,.0f} trials."
            return request.binomial_limits(mean * trials, trials), note
        if crosses_zero and (values.min() == 0 or values.max() == 0):
            note = "The values stop at zero, so the limits are those of a gamma distribution."
            return _gamma_limits(spread, request, max(upper, -lower)), note
    t = request.t(spread.df)
    note = f"t = {t:.4g} standard errors is {t * error:.4g}"
    if not request.textbook:
        note += (
            f"; allowing for skewness, the limits are {mean - lower:.4g} below and {upper - mean:.4g} above"
        )
    # An error finer than the spacing of the numbers is still not zero.
    return (
        min(lower, math.nextafter(mean, -math.inf)),
        max(upper, math.nextafter(mean, math.inf)),
    ), f"{note}."


def _one_signed(sample: Sample) -> Floats | None:
    """The retained values, unless a glance shows both signs and so saves a pass over a long run."""
    if sample.kind == "summary":
        return np.array(list(sample.replication_means.values()))
    glance = sample.retained[0].values[-GLANCE:]
    if len(glance) and glance.min() < 0 < glance.max():
        return None
    return np.concatenate([series.values for series in sample.retained])


def effective_trials(spread: Spread, request: Request) -> float:
    """How many independent trials would tell as much about a proportion (Korn and Graubard 1998)."""
    error = spread.standard_error * request.t(spread.df) / request.z
    return spread.mean * (1 - spread.mean) / (error * error)


def _gamma_limits(spread: Spread, request: Request, furthest: float) -> Limits:
    """Poisson limits for the number of equal events that would give this mean and standard error."""
    size = abs(spread.mean)
    events = (size / spread.standard_error) ** 2
    near = size * float(scipy.special.gammaincinv(events, request.tail)) / events
    far = max(furthest, size * float(scipy.special.gammaincinv(events + 1, 1 - request.tail)) / events)
    return (near, far) if spread.mean > 0 else (-far, -near)
