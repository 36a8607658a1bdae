"""The default intervals, which allow for correlation, skewness and rare events."""

from functools import partial

from halfwidth.tasks.core.method import Method
from halfwidth.tasks.estimate._estimate import estimate_each, estimate_together
from halfwidth.tasks.estimate._options import EstimateOptions, scope_of


def _needs(options: EstimateOptions) -> tuple[str, ...]:
    # A quantile or a proportion can be well known where the mean is not, and has a variance of its own.
    return ("variance",) if options.of in ("mean", "difference") else ()


METHOD = Method(
    task="estimate",
    name="auto",
    version=1,
    summary="An interval for a mean, quantile, proportion or difference, allowing for skew and rare events.",
    source="Clopper and Pearson 1934; Woodruff 1952; Korn and Graubard 1998",
    options=EstimateOptions,
    each=partial(estimate_each, False),
    together=partial(estimate_together, False),
    scope=scope_of,
    needs=_needs,
)
