"""How much each scenario should grow before `auto` looks again."""

import numpy as np

from halfwidth.tasks.core.result import Floats
from halfwidth.tasks.rank._race import Boundary, Duels, Race, leaning
from halfwidth.tasks.rank._standings import USUAL_FIRST_STAGE, Indices, Need, Standings, need_of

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
    gap, error, df, skew = (values[rivals, None] for values in (duels.gap, duels.error, duels.df, duels.skew))
    with np.errstate(divide="ignore", over="ignore"):
        signal = (np.maximum(np.abs(gap), boundary.indifference) + boundary.indifference) / error
    z = boundary.height(error / np.sqrt(choices))
    # The first term of Fisher's expansion of a t quantile is enough for a plan.
    critical = leaning(z * (1 + (z * z + 1) / (4 * df * choices)), skew / np.sqrt(choices))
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


def needs_of(
    runners: Standings, race: Race, duels: Duels, leader: int, rivals: Indices, forecast: bool
) -> dict[int, Need]:
    samples = runners.samples
    gain = gains(race.boundary, duels, rivals, forecast)
    paired = duels.pairs[rivals] > 0
    needs: dict[int, Need] = {}
    if not paired.all():
        apart = rivals[~paired]
        sizes = np.array([samples[i].spread.n for i in apart], dtype=np.float64)
        own, growth = cheapest_growth(
            race.share(leader)[apart], gain[~paired], samples[leader].spread.n, sizes
        )
        for i, factor in zip([leader, *apart.tolist()], [own, *growth.tolist()], strict=True):
            spread = samples[i].spread
            more, replications = (factor - 1) * spread.count, spread.basis == "replications"
            if replications and spread.df < USUAL_FIRST_STAGE - 1:
                # A variance from so few may be small by luck, and would then never be put right.
                more = max(more, USUAL_FIRST_STAGE - spread.count)
            if more > 0:
                needs[i] = need_of(samples[i], more, replications)
    if paired.any():
        wanted = np.maximum(gain[paired] * duels.pairs[rivals[paired]], USUAL_FIRST_STAGE)
        for i, count in zip(rivals[paired].tolist(), wanted.tolist(), strict=True):
            # Labels that only one side has do not count, so the side with fewer must grow in any case.
            fewer = min(samples[i].spread.replications, samples[leader].spread.replications)
            target = fewer + count - duels.pairs[i]
            for side in (i, leader):
                need = need_of(samples[side], target - samples[side].spread.replications, True)
                earlier = needs.get(side)
                if need.amount > (earlier.amount if earlier and earlier.unit == need.unit else 0):
                    needs[side] = need
    return needs
