"""Kleijnen and Van Groenendaal's two-stage rule: the pilot's variances fix every point's replications."""

from collections.abc import Sequence

from halfwidth.tasks.core.method import Method
from halfwidth.tasks.core.result import Result
from halfwidth.tasks.core.sample import Sample
from halfwidth.tasks.stop._design_points import DesignOptions, allot


def stop_two_stage(samples: Sequence[Sample], options: DesignOptions) -> list[Result]:
    return allot(samples, options.pilot, lambda point: point.allot(used=point.pilot))


METHOD = Method(
    task="stop",
    name="kleijnen-two-stage",
    version=1,
    summary="Replicate each design point in proportion to its pilot variance, for equally precise averages.",
    source="Kleijnen and Van Groenendaal, section 3",
    options=DesignOptions,
    together=stop_two_stage,
    scope="scenarios",
)
