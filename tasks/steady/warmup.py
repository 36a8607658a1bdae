"""Where the warm-up ends: MSER finds what stands out of the noise, and a fitted decay what hides in it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from halfwidth.tasks.core.result import Floats
from halfwidth.tasks.steady.spectrum import wave_powers, zero_level


@dataclass(frozen=True, eq=False)
class WarmUp:
    cut: int
    mser_cut: int
    mser: Floats
    head_score: float
    settled: bool


def find_warm_up(path: Floats) -> WarmUp:
    count = len(path)
    left = np.arange(1, count + 1)
    backward = path[::-1] - path[count // 2 :].mean()
    sums = backward.cumsum()
    mser = ((np.square(backward).cumsum() - sums * sums / left) / (left * left))[::-1][: count // 2 + 1]
    cut = int(mser.argmin())
    score = 0.0
    if cut:
        tail = path[cut:]
        level = zero_level(wave_powers([tail], 1)[1], float(tail.var()) * len(tail)).variance
        error = math.sqrt(level * (1 / cut + 1 / len(tail)))
        score = abs(path[:cut].mean() - tail.mean()) / error if error else 1e6
    final = min(count // 2, math.ceil(2.5 * cut)) if score > 3 else cut
    return WarmUp(final, cut, mser, float(score), cut <= 0.4 * count)


def pooled_path(runs: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The mean over replications as time goes on, and the time in blocks at which each value starts.

    Where fewer runs are left, a value spans more time, so that each stands for as much data.
    """
    lengths = np.array([len(run) for run in runs])
    longest = int(lengths.max())
    times = np.arange(longest + 1.0)
    if lengths.min() == longest:
        return (runs[0] if len(runs) == 1 else np.mean(runs, axis=0)), times
    totals, present = np.zeros(longest), np.zeros(longest)
    for run in runs:
        totals[: len(run)] += run
        present[: len(run)] += 1
    seen = np.append(0.0, present.cumsum())
    marks = np.linspace(0.0, seen[-1], int(seen[-1] // present[0]) + 1)
    # Summing from the end keeps a wild opening value from swamping the rest.
    remaining = np.append(totals[::-1].cumsum()[::-1], 0.0)
    return -np.diff(np.interp(marks, seen, remaining)) / marks[1], np.interp(marks, seen, times)
