"""The default warm-up rule."""

import math

import numpy as np
from pydantic import Field

from halfwidth.tasks.core.cuts import cut_values
from halfwidth.tasks.core.method import Method
from halfwidth.tasks.core.result import Curve, Result
from halfwidth.tasks.core.sample import Sample
from halfwidth.tasks.steady.advice import describe, longer_runs
from halfwidth.tasks.steady.blocks import blocks_of
from halfwidth.tasks.steady.warmup import find_warm_up, pooled_path
from halfwidth.tasks.truncate._overrule import TruncateOptions


class AutoOptions(TruncateOptions):
    per_replication: bool = Field(False, description="Give each replication its own cut.")


def truncate_auto(sample: Sample, options: AutoOptions) -> Result:
    if max(len(path) for path in sample.paths) < 10:
        return Result("ok", "The runs are too short to show a warm-up.", cut_values(sample, 0))
    blocks = blocks_of(sample)
    path, times = pooled_path(blocks.runs)
    found = find_warm_up(path)
    values = cut_values(sample, math.ceil(times[found.cut]) * blocks.size)
    step = 1 + len(found.mser) // 200
    x = times[: len(found.mser) : step] * blocks.size
    curve = Curve("test_path", x, np.sqrt(np.abs(found.mser[::step])), "observations cut", "MSER")
    if not found.settled:
        advice = longer_runs(sample, 3)
        return Result("not_steady", f"The output is still drifting; {describe(advice)}.", values | advice)
    return Result("ok", f"The first {values['truncated']:,} observations are cut.", values, curves=(curve,))


METHOD = Method(
    task="truncate",
    name="auto",
    version=1,
    summary="Cut until what is left of the start cannot bias the mean; refuse if that takes half the run.",
    source="White 1997 (MSER), followed by a fitted decay",
    options=AutoOptions,
    each=truncate_auto,
)
