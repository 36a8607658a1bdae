"""Critical values of the ranking procedures, solved numerically."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy

from halfwidth.tasks.core.result import Floats

# The probability left outside the range of integration, in each tail.
TAIL = 1e-11
NODES = 801


@lru_cache(maxsize=4096)
def dudewicz_dalal_h(first_stage: int, probability: float, scenarios: int, select: int = 1) -> float:
    """The h of Dickinson's eq. 2.1.10, or its form for the `select` best of `scenarios`."""
    return _separating_h(first_stage - 1, probability, scenarios, select)


def _separating_h(df: float, probability: float, scenarios: int, select: int) -> float:
    """How far ahead `select` t variables must be moved for all of them to beat the others."""
    z, weights = _t_grid(df)
    lowest_of_best = select * scipy.special.stdtr(df, -z) ** (select - 1) * weights

    def correct(h: float) -> float:
        return float(scipy.special.stdtr(df, z + h) ** (scenarios - select) @ lowest_of_best)

    return _solve(correct, probability)


def _t_grid(df: float) -> tuple[Floats, Floats]:
    """Nodes and weights for a mean over Student's t. Spacing by sinh reaches its heavy tails."""
    reach = math.asinh(-float(scipy.special.stdtrit(df, TAIL)))
    x = np.linspace(-reach, reach, NODES if df > 3 else 8 * NODES)
    z = np.sinh(x)
    weights = np.cosh(x) * np.exp(-(df + 1) / 2 * np.log1p(z * z / df))
    return z, weights / weights.sum()


def _solve(correct: Callable[[float], float], probability: float) -> float:
    """The h at which an increasing probability reaches its target; 0 where guessing is enough."""
    if correct(0.0) >= probability:
        return 0.0
    target = min(probability, 1 - 100 * TAIL)
    low, high = 0.0, 4.0
    while correct(high) < target:
        low, high = high, 4 * high
    return float(scipy.optimize.brentq(lambda h: correct(h) - target, low, high, xtol=1e-8))
