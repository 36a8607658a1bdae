"""A process as the `draw` function that a sequential procedure takes."""

from collections.abc import Callable

import numpy as np

from halfwidth.tasks.calibration.models import Process
from halfwidth.tasks.core.result import Floats


def stream(process: Process, rng: np.random.Generator, length: int) -> Callable[[int], Floats]:
    """Successive pieces of one run of `length` observations."""
    path, position = process.path(rng, length), 0

    def draw(count: int) -> Floats:
        nonlocal position
        position += count
        return path[position - count : position]

    return draw
