"""How much each scenario should grow before `auto` looks again."""

import numpy as np
import scipy

from halfwidth.tasks.core.result import Floats
from halfwidth.tasks.rank._race import Duels, Race
from halfwidth.tasks.rank._standings import Indices

# Every look spends error, so each round must sharpen an open comparison by at least this factor.
LEAST_GAIN = 1.3
# A round is planned as if the gaps were this many standard errors wider than they look.
OPTIMISM = 1.0
MOST_GAIN = 1e12


def gains(race: Race, duels: Duels, rivals: Indices, optimism: float) -> Floats:
    """The factor by which each comparison's variance must fall to settle it, if its gap holds."""
    gap = np.maximum(np.abs(duels.gap[rivals]), race.indifference) + race.indifference
    signal = gap / duels.error[rivals] + optimism
    with np.errstate(divide="ignore", over="ignore"):
        gain = np.clip((scipy.special.ndtri(race.level) / signal) ** 2, LEAST_GAIN, MOST_GAIN)
        critical = scipy.special.stdtrit(duels.df[rivals] * gain, race.level)
        # Few degrees of freedom inflate the critical value, but the new data will bring more.
        return np.clip((critical / signal) ** 2, LEAST_GAIN, np.minimum(2 * gain, MOST_GAIN))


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
