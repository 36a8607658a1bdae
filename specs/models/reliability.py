"""Two weakest-link models, whose output has a known distribution."""

import numpy as np


def times_between_failures(
    rng: np.random.Generator, length: int, part_lives: list[float]
) -> dict[str, list[float]]:
    """A machine stops when any part fails. With exponential lives, its own is exponential too."""
    lives = rng.exponential(part_lives, size=(length, len(part_lives)))
    return {"hours": lives.min(axis=1).tolist()}


def burst_pressure(rng: np.random.Generator, welds: int, strength: float, shape: float) -> dict[str, float]:
    """A casing bursts at its weakest weld. With Weibull welds, its strength is Weibull of the same shape."""
    return {"pressure": strength * float(rng.weibull(shape, welds).min())}
