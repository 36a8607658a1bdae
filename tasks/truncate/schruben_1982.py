"""Schruben's one-sided test on the height and place of the cusum's extreme."""

from dataclasses import replace
from typing import Literal

import numpy as np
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
    peak,
    peak_test,
    safe_variance,
)
from halfwidth.tasks.truncate._rule import FEWEST_MEANS

# Output that starts low has a cusum that dips.
SIDES = {"negative": (-1,), "positive": (1,), "either": (1, -1)}


class Schruben1982Options(CusumOptions):
    max_batches: int | None = Field(50, ge=FEWEST_MEANS, description=MAX_BATCHES)
    bias: Literal["negative", "positive", "either"] = Field(
        "either",
        description="Whether the output starts low (`negative`) or high (`positive`); "
        "`either` makes both tests at half the level.",
    )
    halves: bool = Field(
        False,
        description="Compare the first half's statistic with the second's, which needs no variance "
        "but cannot see a steady trend.",
    )


def truncate_schruben_1982(sample: Sample, options: Schruben1982Options) -> Result:
    sides = SIDES[options.bias]

    def whole(means: Floats, total: int) -> Round:
        path = cusum(means, safe_variance(means))
        return peak_test("Schruben 1982", path, sides, len(means) // 2, options.significance)

    def halves(means: Floats, total: int) -> Round:
        """Equation 2.2.12: the later half's statistic stands in for the variance, on 3 degrees of freedom."""
        half = len(means) // 2
        first, later = cusum(means[:half], 1.0), cusum(means[-half:], 1.0)
        tests = []
        for side in sides:
            # A short cusum may never reach this side of zero; its other side then gives the scale.
            scale = peak(later, side)[0] or peak(later, -side)[0] or np.finfo(float).eps
            level = options.significance / len(sides)
            tests.append(peak_test("Schruben 1982 halves", first / np.sqrt(scale), (side,), 3, level))
        worst = max(tests, key=lambda test: test.statistic)
        return replace(worst, p_value=min(1.0, len(sides) * worst.p_value))

    return cut_by_rounds(sample, options, options.max_batches, halves if options.halves else whole)


METHOD = Method(
    task="truncate",
    name="schruben-1982",
    version=1,
    summary="An F test on the cusum's extreme, for bias of a given sign; cut there and repeat.",
    source="Schruben 1982, as in Dickinson 1983, equations 2.2.11 and 2.2.12",
    options=Schruben1982Options,
    each=truncate_schruben_1982,
)
