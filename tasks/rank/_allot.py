"""How much each scenario should grow before `auto` looks again."""

import numpy as np

from halfwidth.tasks.core.result import Floats
from halfwidth.tasks.rank._race import Boundary, Duels
from halfwidth.tasks.rank._standings import Indices

# Every look spends error, so each round must sharpen an open comparison by at least this factor.
LEAST_GAIN = 1.3
# A round is planned as if the gaps were this many standard errors wider than they look.
OPTIMISM = 0.5
# The gains to choose from for the next round, and for a forecast of all the rounds.
NEXT_GAINS = LEAST_GAIN * 1.1 ** np.arange(22)
ALL_GAINS = LEAST_GAIN * 1.25 ** np.arange(100)


def gains(boundary: Boundary, duels: Duels, rivals: Indices, forecast: bool) -> Floats:
    """The factor by which each comparison's variance must fall to settle it, if its gap holds."""
    choices = ALL_GAINS if forecast else NEXT_GAINS
    gap, error, df = (values[rivals, None] for values in (duels.gap, duels.error, duels.df))
    signal = (np.maximum(np.abs(gap), boundary.indifference) + boundary.indifference) / error
    z = boundary.height(error / np.sqrt(choices))
    # The first term of Fisher's expansion of a t quantile is enough for a plan.
    critical = z * (1 + (z * z + 1) / (4 * df * choices))
    enough = (signal + (0.0 if forecast else OPTIMISM)) * np.sqrt(choices) >= critical
    enough[:, -1] = True
    gain: Floats = choices[enough.argmax(axis=1)]
    return gain


def cheapest_growth(share: Floats, gain: Floats, own_size: float, sizes: Floats) -> tuple[float, Floats]:
    """Growth factors for the leader and its rivals that achieve each `gain` with the fewest observations.

    `share` is the leader's part of each comparison's variance.
    """
    least = max(1.0, float((share * gain).max()) * (1 + 1e-6))
    best_cost, best = np.inf, (least, np.ones(len(gain)))
    for own in least * np.geomspace(1, 2 + 2 * np.sqrt(len(gain)), 24):
        rivals = np.maximum(1.0, (1 - share) / (1 / gain - share / own))
        cost = own * own_size + rivals @ sizes
        if cost < best_cost:
            best_cost, best = cost, (float(own), rivals)
    return best
