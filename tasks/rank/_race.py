"""The repeated comparisons behind `auto`.

One scenario beats another when it is ahead and a t test rejects "the other is better by the indifference
amount". The leader is selected once it beats all the others. A wrong choice therefore needs a false
rejection against the true best at some look, so the error is shared among the rivals and the looks. The
rule keeps no state: a scenario that was set aside returns if the leader no longer beats it.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from halfwidth.tasks.core.result import Floats
from halfwidth.tasks.rank._pairing import LEAST_PAIRS, Matched
from halfwidth.tasks.rank._standings import Flags

# The share of a comparison's error that one look may spend.
LOOK_SHARE = 1 / 8


@dataclass(frozen=True)
class Duels:
    """One scenario against each of the field. A positive gap is in its favour."""

    gap: Floats
    error: Floats
    df: Floats
    critical: Floats
    # The number of matched replications where the comparison is paired, otherwise 0.
    pairs: Floats
    won: Flags


@dataclass(frozen=True)
class Race:
    scores: Floats
    errors: Floats
    dfs: Floats
    indifference: float
    # The level of each test.
    level: float
    # Given when the replications share random numbers. Higher is better, as in `scores`.
    matched: Matched | None

    def form(self) -> Floats:
        """Scores to order by. Under common random numbers, without the luck of the replications run."""
        if self.matched is None or np.ptp(self.matched.counts) == 0:
            return self.scores
        longest = int(np.argmax(self.matched.counts))
        duels = self.duels(longest)
        return np.where(duels.pairs > 0, self.scores[longest] - duels.gap, self.scores)

    def duels(self, own: int) -> Duels:
        gap = self.scores[own] - self.scores
        error = np.hypot(self.errors[own], self.errors)
        share = self.share(own)
        # Welch and Satterthwaite's degrees of freedom.
        df = 1 / (share**2 / self.dfs[own] + (1 - share) ** 2 / self.dfs)
        critical = self._critical(df)
        pairs = np.zeros(len(gap))
        if self.matched is not None:
            count, paired_gap, deviation = self.matched.differences(own)
            paired_error = deviation / np.sqrt(np.maximum(count, 1))
            paired_df = np.maximum(count - 1, 1)
            paired_critical = self._critical(paired_df)
            sharper = (count >= LEAST_PAIRS) & (paired_critical * paired_error < critical * error)
            gap, error = np.where(sharper, paired_gap, gap), np.where(sharper, paired_error, error)
            df, critical = np.where(sharper, paired_df, df), np.where(sharper, paired_critical, critical)
            pairs = np.where(sharper, count, 0.0)
        won = (gap >= 0) & (gap + self.indifference > critical * error)
        won[own] = False
        return Duels(gap, error, df, critical, pairs, won)

    def share(self, own: int) -> Floats:
        """The part of each unpaired comparison's variance that comes from `own`."""
        error = np.hypot(self.errors[own], self.errors)
        ratio: Floats = np.divide(self.errors[own], error, out=np.zeros(len(error)), where=error > 0)
        return ratio * ratio

    def _critical(self, df: Floats) -> Floats:
        return np.asarray(-scipy.special.stdtrit(df, self.level), dtype=np.float64)


def level_of_tests(probability: float, scenarios: int, indifference: float) -> float:
    """With no indifference zone, naming any one of several equal scenarios counts as an error too."""
    return (1 - probability) / (scenarios - 1 if indifference else scenarios) * LOOK_SHARE
