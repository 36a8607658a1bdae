"""The textbook intervals: Student's t, and the normal approximations for probabilities and quantiles.

It declares no need for a variance: lacking one it takes the replications', where `auto` might refuse.
"""

from functools import partial

from halfwidth.tasks.core.method import Method
from halfwidth.tasks.estimate._estimate import estimate_each, estimate_together
from halfwidth.tasks.estimate._options import EstimateOptions, scope_of

METHOD = Method(
    task="estimate",
    name="student",
    version=1,
    summary="The textbook interval: the estimate plus and minus t standard errors.",
    source="Banks et al., sections 11.4.2 to 11.4.4",
    options=EstimateOptions,
    each=partial(estimate_each, True),
    together=partial(estimate_together, True),
    scope=scope_of,
)
