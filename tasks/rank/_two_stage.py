"""What the two-stage procedures share: finding the first stage, screening, sizing the second, selecting.

Values are in units of the indifference amount, so a scenario needs (h S)^2 of them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from halfwidth.tasks.core.result import Floats, Result
from halfwidth.tasks.rank import _words as words
from halfwidth.tasks.rank._assumptions import Finding, examined, separate_streams, serial_independence
from halfwidth.tasks.rank._options import TwoStageOptions
from halfwidth.tasks.rank._standings import LISTED, MOST, Indices, best_first
from halfwidth.tasks.rank._trials import Trials
from halfwidth.tasks.rank._widths import independent_widths, survivors

# How many earlier first stages are worth solving h for.
MOST_CANDIDATES = 30


@dataclass(frozen=True)
class Plan:
    first_stage: int
    h: float
    deviations: Floats
    required: Floats
    kept: Indices


@dataclass(frozen=True)
class Rule:
    """One procedure: h from the first stage's size and the probability, and S from its values."""

    h: Callable[[int, float], float]
    assumes: str
    deviations: Callable[[Floats], Floats] = lambda first: deviations_of(first)
    select: int = 1
    # The least number of values in the second stage.
    least_more: int = 0
    # The final statistic of each scenario, where it is not the plain mean.
    weighted_means: Callable[[Trials, Plan], Floats] | None = None


def deviations_of(first: Floats) -> Floats:
    deviations: Floats = (first - first[:, :1]).std(axis=1, ddof=1)
    return deviations


def sizes_for(h: float, deviations: Floats) -> Floats:
    sizes: Floats = np.ceil(np.square(np.minimum(h * deviations, np.sqrt(MOST))) * (1 - 1e-12))
    return sizes


def two_stage(trials: Trials, options: TwoStageOptions, rule: Rule, *findings: Finding | None) -> Result:
    standings = trials.standings
    if rule.select >= len(trials):
        reason = f"`select` is {rule.select}, but it must be less than the {len(trials)} scenarios."
        return standings.answer(Result("failed", reason), range(len(trials)), {})
    plan = _current_plan(trials, options, rule)
    needs = trials.needs(plan.required)
    scores, extra, warnings = trials.means, {}, []
    if rule.weighted_means is not None and not needs and len(plan.kept) > rule.select:
        scores = rule.weighted_means(trials, plan)
        extra["weighted_means"] = {standings.name(i): trials.restore(scores[i]) for i in plan.kept}
    order = kept_first(scores, plan.kept)
    chosen = standings.names(order[: rule.select])
    if extra and set(order[: rule.select]) != set(kept_first(trials.means, plan.kept)[: rule.select]):
        warnings.append(
            "The weighted means that carry the guarantee choose differently from the plain means."
        )

    if needs:
        lead, amount = "leads" if rule.select == 1 else "lead", words.total(needs.values())
        reason = f"{words.listing(chosen)} {lead} so far, but the second stage takes {amount}."
        contenders = plan.kept
    else:
        reason = words.selected(words.listing(chosen), options.indifference, options.probability, rule.select)
        contenders = plan.kept[scores[plan.kept] >= scores[order[rule.select - 1]]]
        if len(contenders) > rule.select:
            warnings.append(
                words.tie(standings.names(contenders[scores[contenders] == scores[contenders].min()]))
            )
    values = {
        "h": plan.h,
        "first_stage": plan.first_stage,
        **({"selected": chosen} if rule.select > 1 else {}),
        **extra,
        "guarantee": words.zone_guarantee(options.indifference, options.probability, rule.select),
        "assumes": rule.assumes,
    }
    workings = _workings(trials, options, plan, order)
    draft = Result("needs_data" if needs else "ok", reason, values, tuple(warnings), workings=workings)
    draft = examined(draft, trials, serial_independence(trials), separate_streams(trials), *findings)
    return standings.answer(draft, contenders, needs, order)


def kept_first(scores: Floats, kept: Indices) -> Indices:
    order = best_first(scores)
    inside = np.isin(order, kept)
    return np.concatenate([order[inside], order[~inside]])


def _current_plan(trials: Trials, options: TwoStageOptions, rule: Rule) -> Plan:
    """The plan that the data are following.

    Nothing records where the first stage ended, but counts that are exactly some plan's give it away.
    Otherwise all that the scenarios have in common is a first stage. That too keeps the guarantee of
    plain means, which are independent of every variance that the sample sizes were chosen by.
    """
    if options.first_stage is not None:
        return _plan(trials, options, rule, options.first_stage)
    least = int(trials.counts.min())
    for size in _earlier_stages(trials, least):
        plan = _plan(trials, options, rule, size)
        if (plan.required == trials.counts).all():
            return plan
    if rule.least_more and least - rule.least_more >= 2:
        plan = _plan(trials, options, rule, least - rule.least_more)
        if (plan.required <= trials.counts).all() and len(plan.kept) > rule.select:
            return plan
    return _plan(trials, options, rule, least)


def _earlier_stages(trials: Trials, least: int) -> Sequence[int]:
    """The sizes at which the two longest scenarios' variances were in the ratio of their counts."""
    if trials.counts.max() == least:
        return []
    longest = np.argsort(trials.counts)[-2:]
    values = np.array([trials.values[i][: least - 1] - trials.values[i][0] for i in longest])
    sizes = np.arange(1, least)
    a, b = np.square(values).cumsum(axis=1) - values.cumsum(axis=1) ** 2 / sizes
    m, n = trials.counts[longest]
    fits = (sizes > 1) & (np.abs(m * b - n * a) < np.maximum(a, b))
    return [int(size) for size in sizes[fits][:MOST_CANDIDATES]]


def _plan(trials: Trials, options: TwoStageOptions, rule: Rule, size: int) -> Plan:
    first = trials.first(size)
    deviations = rule.deviations(first)
    probability, kept = options.probability, np.arange(len(trials))
    if options.screen:
        # Nelson, Swann, Goldsman and Song (2001): h stays that of the whole field.
        probability = (1 + probability) / 2
        level = 1 - probability ** (1 / (len(trials) - 1))
        if rule.select > 1:
            level = (1 - probability) / (rule.select * (len(trials) - rule.select))
        widths = independent_widths(
            deviations / np.sqrt(size), np.full(len(trials), max(1.0, size - 1)), level
        )
        kept = survivors(first.mean(axis=1), widths, 1.0, rule.select)
    h = rule.h(size, probability)
    required = np.full(len(trials), float(size))
    if len(kept) > rule.select:
        required[kept] = np.maximum(size + rule.least_more, sizes_for(h, deviations[kept]))
    return Plan(size, h, deviations, required, kept)


def _workings(trials: Trials, options: TwoStageOptions, plan: Plan, order: Indices) -> tuple[str, ...]:
    lines = [f"A first stage of {plan.first_stage:,} {trials.noun} gives h = {plan.h:.3f}."]
    if options.screen:
        lines.append(f"Screening keeps {len(plan.kept):,} of them, and each stage may spend half the error.")
    for i in order[: min(LISTED, len(plan.kept))]:
        deviation = plan.deviations[i] * trials.unit
        lines.append(
            f"{trials.standings.name(i)}: ({plan.h:.3f} x {deviation:.4g} / {options.indifference:g})^2 = "
            f"{min(plan.h * plan.deviations[i], MOST) ** 2:.5g}; it needs {plan.required[i]:,.0f} "
            f"and has {trials.counts[i]:,}."
        )
    return tuple(lines)
