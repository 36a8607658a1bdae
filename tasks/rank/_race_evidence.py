"""The checks and workings of `auto`, for the comparisons that are nearest to being open."""

import numpy as np

from halfwidth.tasks.core.result import Check
from halfwidth.tasks.rank import _words as words
from halfwidth.tasks.rank._race import Duels, Race
from halfwidth.tasks.rank._standings import LISTED, Indices, Standings


def _closest(race: Race, duels: Duels, others: Indices) -> Indices:
    slack = (duels.gap + race.boundary.indifference - duels.critical * duels.error)[others]
    return others[np.sort(np.argsort(slack, kind="stable")[:LISTED])]


def checks_of(runners: Standings, race: Race, duels: Duels, leader: int, others: Indices) -> list[Check]:
    checks = []
    for i in _closest(race, duels, others):
        gap, error, df = float(duels.gap[i]), float(duels.error[i]), float(duels.df[i])
        statistic = (gap + race.boundary.indifference) / error if error else None
        checks.append(
            Check(
                f"{runners.name(leader)} against {runners.name(i)}",
                "beaten" if duels.won[i] else "not beaten",
                statistic,
                float(duels.critical[i]),
                detail={"gap": gap, "standard_error": error, "df": df, "paired": bool(duels.pairs[i])},
            )
        )
    return checks


def workings_of(
    runners: Standings, race: Race, duels: Duels, leader: int, others: Indices
) -> tuple[str, ...]:
    lines = [
        f"The {words.percent(1 - race.boundary.probability)} error is shared among the rivals and the "
        "repeated looks, so the critical values exceed a single t test's. Skewed output raises them too."
    ]
    if race.matched is not None:
        lines.append(
            "The replications share random numbers, so scenarios are compared and ordered on the "
            "replications that they have in common wherever that is sharper."
        )
    allowance = (
        f" plus the indifference amount {race.boundary.indifference:g}" if race.boundary.indifference else ""
    )
    for i in _closest(race, duels, others):
        lines.append(
            f"{runners.name(leader)} leads {runners.name(i)} by {duels.gap[i]:.4g}; that{allowance} "
            f"{'exceeds' if duels.won[i] else 'must exceed'} {duels.critical[i]:.3f} x {duels.error[i]:.4g} "
            f"= {duels.critical[i] * duels.error[i]:.4g}."
        )
    return tuple(lines)
