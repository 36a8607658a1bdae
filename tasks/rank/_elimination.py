"""Replay a fully sequential procedure over stored values, in units of the indifference amount.

A scenario leaves at the first step r at which its sum is more than max(0, height - slope r) behind a
survivor's. The replay takes the values one at a time, so it does not matter how many arrive together.
"""

import math
from dataclasses import dataclass

import numpy as np

from halfwidth.tasks.core.result import Check, Curve, Floats, Result
from halfwidth.tasks.rank import _words as words
from halfwidth.tasks.rank._assumptions import Finding, examined, serial_independence
from halfwidth.tasks.rank._options import ZoneOptions
from halfwidth.tasks.rank._standings import LISTED, MOST, PLOTTED, Flags, Indices
from halfwidth.tasks.rank._trials import Trials
from halfwidth.tasks.rank._two_stage import kept_first
from halfwidth.tasks.rank._widths import CELLS, Table, in_parts

# Asking for one value at a time would take a round of simulation for each.
LEAST_GROWTH = 1.25
MOST_GROWTH = 4.0


@dataclass(frozen=True)
class Region:
    first_stage: int
    height: Table
    slope: float
    h: float | None
    assumes: str
    working: str


@dataclass(frozen=True)
class Replay:
    alive: Indices
    step: int
    # The step at which each scenario left, or 0.
    left: Indices


def replay(trials: Trials, region: Region) -> Replay:
    sums = [own.cumsum() for own in trials.values]
    alive, left = np.arange(len(trials)), np.zeros(len(trials), dtype=np.intp)
    step = region.first_stage - 1
    while len(alive) > 1 and step < (last := int(trials.counts[alive].min())):
        steps = np.arange(step + 1, min(last, step + max(1, CELLS // len(alive) ** 2)) + 1)
        out = _behind(np.array([sums[i][steps - 1] for i in alive]), alive, steps, region)
        first = int(out.any(axis=0).argmax()) if out.any() else len(steps) - 1
        step = int(steps[first])
        left[alive[out[:, first]]] = step
        alive = alive[~out[:, first]]
    return Replay(alive, step, left)


def _behind(sums: Floats, alive: Indices, steps: Indices, region: Region) -> Flags:
    """Whether each survivor is outside the region at each step."""
    parts = []
    for rows in in_parts(np.arange(len(alive)), len(alive) * len(steps)):
        allowance = np.maximum(0.0, region.height(alive[rows], alive)[:, :, None] - region.slope * steps)
        parts.append((sums - sums[rows, None] > allowance).any(axis=1))
    return np.concatenate(parts)


def sequential(trials: Trials, options: ZoneOptions, region: Region, *findings: Finding | None) -> Result:
    standings, played = trials.standings, replay(trials, region)
    alive, step = played.alive, played.step
    scores = trials.means.copy()
    scores[alive] = [trials.values[i][:step].mean() for i in alive]
    order = kept_first(scores, alive)
    leader = standings.name(order[0])
    heights = region.height(order[:1], alive)[0]
    # Past the end of the region only exact ties are left.
    closing = math.floor(min(float(heights.max()) / region.slope, MOST)) + 1
    required = np.zeros(len(trials))
    if len(alive) > 1 and step < closing:
        gaps = np.maximum(scores[order[0]] - scores[alive], 1.0)
        expected = float(np.median((heights / (gaps + region.slope))[alive != order[0]]))
        required[alive] = min(closing, math.ceil(np.clip(expected, LEAST_GROWTH * step, MOST_GROWTH * step)))
    needs = trials.needs(required)
    reason = words.selected(leader, options.indifference, options.probability)
    if needs:
        reason = (
            f"{leader} leads the {len(alive):,} scenarios still in contention after {step:,} {trials.noun}: "
            f"simulate {words.total(needs.values())} next."
        )
    gone = sorted(np.flatnonzero(played.left), key=lambda i: -played.left[i])[:LISTED]
    draft = Result(
        "needs_data" if needs else "ok",
        reason,
        {
            "h": region.h,
            "first_stage": region.first_stage,
            "guarantee": words.zone_guarantee(options.indifference, options.probability),
            "assumes": region.assumes,
        },
        (words.tie(standings.names(alive)),) if len(alive) > 1 and not needs else (),
        checks=tuple(
            Check(f"{standings.name(i)} against the survivors", "dropped", detail={"at": int(played.left[i])})
            for i in gone
        ),
        curves=(_survivors_curve(trials, region, played),),
        workings=(region.working, f"After {step:,} {trials.noun}, {len(alive):,} of {len(trials):,} remain."),
    )
    return standings.answer(
        examined(draft, trials, serial_independence(trials), *findings), alive, needs, order
    )


def _survivors_curve(trials: Trials, region: Region, played: Replay) -> Curve:
    steps = np.unique(np.linspace(region.first_stage - 1, played.step, PLOTTED).round())
    gone = np.searchsorted(np.sort(played.left[played.left > 0]), steps, side="right")
    return Curve("survivors", steps, (len(trials) - gone).astype(np.float64), trials.noun, "scenarios left")
