"""Select the best by repeated comparisons with the leader, setting clear losers aside."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy
from pydantic import Field

from halfwidth.tasks.core.method import Method, Positive
from halfwidth.tasks.core.result import Check, Result
from halfwidth.tasks.core.sample import Sample
from halfwidth.tasks.rank import _words as words
from halfwidth.tasks.rank._allot import cheapest_growth, gains
from halfwidth.tasks.rank._options import INDIFFERENCE, GoalOptions
from halfwidth.tasks.rank._pairing import Matched
from halfwidth.tasks.rank._race import Boundary, Duels, Race
from halfwidth.tasks.rank._standings import (
    LISTED,
    USUAL_FIRST_STAGE,
    Indices,
    Need,
    Standings,
    best_first,
    need_of,
    standings_from_spreads,
)

# How many of the leader's rivals may also set others aside, for when the leader is only lucky and noisy.
DEPUTIES = 3
ASSUMES = "Roughly normal means with trustworthy standard errors; independent or common random numbers."


class AutoOptions(GoalOptions):
    indifference: Positive | None = Field(
        None, description=f"{INDIFFERENCE} Without it, the leader must be shown to beat all the others."
    )


def rank_auto(samples: Sequence[Sample], options: AutoOptions) -> list[Result]:
    standings = standings_from_spreads(samples, options.best)
    if (unranked := standings.unranked()) is not None:
        return [unranked]
    judged = np.array([i for i in range(len(samples)) if i not in standings.blocked])
    runners = Standings([samples[i] for i in judged], standings.means[judged], standings.sign)
    race, sharing = _race(runners, options, len(samples))
    form = race.form()
    places = best_first(form)
    leader = int(places[0])
    duels = race.duels(leader)
    others = places[1:]
    tied = others[(duels.gap[others] == 0) & (duels.error[others] == 0)]
    unbeaten = others[~duels.won[others] & (duels.error[others] > 0)]
    rivals = _still_in(race, unbeaten)
    needs = _needs(runners, race, duels, leader, rivals, forecast=False)

    settled = not len(rivals) and (options.indifference is not None or not len(tied))
    draft = Result(
        "ok" if settled else "needs_data",
        _reason(runners, race, duels, leader, rivals, tied, needs, options),
        {"guarantee": _guarantee(options), "assumes": ASSUMES},
        _tie_warning(runners, leader, tied) if settled or len(rivals) else (),
        checks=(*sharing, *_checks(runners, race, duels, leader, others)),
        workings=_workings(runners, race, duels, leader, others, options),
    )
    scores = standings.scores
    scores[judged] = form
    contenders = judged[[leader, *tied, *rivals]]
    return [
        standings.answer(draft, contenders, {int(judged[i]): n for i, n in needs.items()}, best_first(scores))
    ]


def _race(runners: Standings, options: AutoOptions, scenarios: int) -> tuple[Race, tuple[Check, ...]]:
    spreads = [sample.spread for sample in runners.samples]
    matched = Matched.of(
        [
            sample.replication_means if spread.replications > 1 else {}
            for sample, spread in zip(runners.samples, spreads, strict=True)
        ]
    )
    sharing = matched.sharing()
    shared = sharing is not None and sharing.decision == "shared"
    race = Race(
        runners.scores,
        np.array([spread.standard_error for spread in spreads], dtype=np.float64),
        np.maximum([spread.df for spread in spreads], 1.0),
        Boundary(options.probability, scenarios, options.indifference or 0.0),
        replace(matched, values=runners.sign * matched.values) if shared else None,
    )
    return race, () if sharing is None else (sharing,)


def _still_in(race: Race, unbeaten: Indices) -> Indices:
    """Those that neither the leader nor its surest rivals beat. Never empty if `unbeaten` is not."""
    if len(unbeaten) <= 1:
        return unbeaten
    assured = (race.scores - race.boundary.height(race.errors) * race.errors)[unbeaten]
    out = np.zeros(len(race.scores), dtype=bool)
    for deputy in unbeaten[best_first(assured)[:DEPUTIES]]:
        if not out[deputy]:
            duels = race.duels(int(deputy))
            out |= duels.gap > duels.critical * duels.error
    return unbeaten[~out[unbeaten]]


def _needs(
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
        wanted = gain[paired] * duels.pairs[rivals[paired]]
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


def _reason(
    runners: Standings,
    race: Race,
    duels: Duels,
    leader: int,
    rivals: Indices,
    tied: Indices,
    needs: dict[int, Need],
    options: AutoOptions,
) -> str:
    name = runners.name(leader)
    if len(rivals):
        step = words.total(needs.values())
        whole = words.total(_needs(runners, race, duels, leader, rivals, forecast=True).values())
        endless = options.indifference is None and not duels.gap[rivals].all()
        outlook = "" if whole == step or endless else f" (about {whole} in all if the gaps hold)"
        return (
            f"{name} leads, but {words.listing(runners.names(rivals))} may yet be better: "
            f"simulate {step} next{outlook}."
        )
    if options.indifference is not None:
        return words.selected(name, options.indifference, options.probability)
    if len(tied):
        return words.lasting_tie(runners.names([leader, *tied]))
    return (
        f"{name} is better than every other scenario, with {words.percent(options.probability)} confidence."
    )


def _guarantee(options: AutoOptions) -> str:
    wrong = (
        "is not the best" if options.indifference is None else f"is {options.indifference:g} or more behind"
    )
    return (
        f"The chance of an `ok` verdict for a scenario that {wrong} is at most "
        f"{words.percent(1 - options.probability)}, also when the analysis is repeated after adding `more`."
    )


def _tie_warning(runners: Standings, leader: int, tied: Indices) -> tuple[str, ...]:
    if not len(tied):
        return ()
    return (words.tie(runners.names([leader, *tied])),)


def _closest(race: Race, duels: Duels, others: Indices) -> Indices:
    slack = (duels.gap + race.boundary.indifference - duels.critical * duels.error)[others]
    return others[np.sort(np.argsort(slack, kind="stable")[:LISTED])]


def _checks(runners: Standings, race: Race, duels: Duels, leader: int, others: Indices) -> list[Check]:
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
                None if statistic is None else float(scipy.special.stdtr(df, -statistic)),
                {"gap": gap, "standard_error": error, "df": df, "paired": bool(duels.pairs[i])},
            )
        )
    return checks


def _workings(
    runners: Standings, race: Race, duels: Duels, leader: int, others: Indices, options: AutoOptions
) -> tuple[str, ...]:
    lines = [
        f"The {words.percent(1 - options.probability)} error is shared among the rivals and the repeated "
        f"looks, which makes the critical values larger than those of a single t test."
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


METHOD = Method(
    task="rank",
    name="auto",
    version=1,
    summary="Compare each scenario with the leader, drop clear losers, and ask for more of the rest.",
    source="Kim and Nelson (2001), with variances updated at each look and the start of the region cut off",
    options=AutoOptions,
    together=rank_auto,
    scope="scenarios",
    needs=("variance",),
)
