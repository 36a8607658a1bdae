"""Schruben's two-sided test on the largest absolute cusum."""

from pydantic import Field

from halfwidth.tasks.core.method import Method
from halfwidth.tasks.core.result import Floats, Result
from halfwidth.tasks.core.sample import Sample
from halfwidth.tasks.truncate._cusum import (
    MAX_BATCHES,
    CusumOptions,
    Round,
    cusum,
    cut_by_rounds,
    maximum_test,
    safe_variance,
)
from halfwidth.tasks.truncate._rule import FEWEST_MEANS


class Schruben1979Options(CusumOptions):
    # Fewer than the spectral tests take, because these means must be close to independent.
    max_batches: int | None = Field(50, ge=FEWEST_MEANS, description=MAX_BATCHES)


def truncate_schruben_1979(sample: Sample, options: Schruben1979Options) -> Result:
    def test(means: Floats, total: int) -> Round:
        return maximum_test("Schruben 1979", cusum(means, safe_variance(means)), options.significance)

    return cut_by_rounds(sample, options, options.max_batches, test)


METHOD = Method(
    task="truncate",
    name="schruben-1979",
    version=1,
    summary="Test the largest absolute cusum against a Brownian bridge, cut there, and repeat.",
    source="Schruben 1979, as in Dickinson 1983, equations 2.2.5 to 2.2.10",
    options=Schruben1979Options,
    each=truncate_schruben_1979,
)
