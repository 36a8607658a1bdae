"""The default variance of a mean, and the judgement of whether the data can support one."""

import math
from dataclasses import replace

import numpy as np

from halfwidth.tasks.core.cuts import cut_values
from halfwidth.tasks.core.method import Method, Options
from halfwidth.tasks.core.result import Check, Curve, Result, Verdict
from halfwidth.tasks.core.sample import Sample
from halfwidth.tasks.core.spread import Basis, Spread
from halfwidth.tasks.steady.advice import describe, longer_runs
from halfwidth.tasks.steady.between import between_replications
from halfwidth.tasks.steady.blocks import Blocks, blocks_of
from halfwidth.tasks.steady.interval import Shape
from halfwidth.tasks.steady.unvarying import unvarying
from halfwidth.tasks.steady.warmup import FEWEST_VALUES, find_warm_up
from halfwidth.tasks.steady.within import Survey, survey

# The effective sample size needed is LEAST + PER_SKEWNESS |skewness|^1.5, up to MOST, and the variance is
# raised by (ALLOWANCE + ALLOWANCE_PER_SKEWNESS skewness²) / effective size. A short run of skewed output
# that has met no long excursion looks calm, and its skewness is the only hint. Set with
# benchmarks/coverage.py, on other seeds than the published ones.
LEAST_EFFECTIVE = 25
EFFECTIVE_PER_SKEWNESS = 95
MOST_EFFECTIVE = 230
ALLOWANCE = 8
ALLOWANCE_PER_SKEWNESS = 16
MOST_SKEWNESS = 2.5
# Random walks show about 1.6 effective observations a run, however long they are.
LEAST_EFFECTIVE_A_RUN = 3.0
# Below this the effective size is only an upper bound, so the advice is a leap, not a forecast.
UNRESOLVED = 12
LEAP = 8
# The most bias, in standard errors, that another step's cut may leave; a 95% interval then misses 7.9%.
LEFTOVER_BIAS = 0.5
PLOTTED_WAVES = 256


def variance_auto(sample: Sample, options: Options) -> Result:
    lengths = [len(path) for path in sample.paths if len(path)]
    terminating = len(lengths) > 1 and ("truncate" not in sample.prior or max(lengths) == 1)
    if sample.kind == "summary" or terminating:
        return between_replications(sample)
    # Only `truncate: auto` says how much bias it may have left.
    leftover = sample.prior["truncate"].carry.get("leftover_bias") if "truncate" in sample.prior else None
    settled = leftover is not None
    fewest = FEWEST_VALUES // 2 if settled and len(lengths) > 1 else FEWEST_VALUES
    if max(lengths, default=0) < fewest:
        return _too_few(sample, lengths)

    blocks = blocks_of(sample)
    if not blocks.joined.any() and not blocks.means.any() and not any(map(np.any, blocks.picks)):
        return unvarying(sample, _spread(sample, blocks, 0.0, blocks.total - 1), by_replication=False)
    found = survey(blocks)
    result = _refusal(sample, found) or _answer(sample, blocks, found, leftover or 0.0)
    result = replace(result, checks=(*found.checks, *result.checks), curves=_periodogram(blocks, found))
    if not settled:
        result = _judge_leftover(sample, blocks, result)
    if len(lengths) > 1:
        means = dict(zip(blocks.replications, map(blocks.restore, blocks.means), strict=True))
        result = replace(result, carry={**result.carry, "replication_means": means})
    return result


def _too_few(sample: Sample, lengths: list[int]) -> Result:
    wanted = max(3 * LEAST_EFFECTIVE, 4 * FEWEST_VALUES * len(lengths))
    stored = max(1, sum(len(series.values) for series in sample.series))
    advice = longer_runs(sample, 1 + (wanted - sum(lengths)) / stored if sum(lengths) < wanted else 2)
    longest = max(lengths, default=0)
    reason = f"A run of {longest} {'value' if longest == 1 else 'values'} cannot show a steady state; {describe(advice)}"
    if len(lengths) > 1:
        reason += ", or treat the model as terminating by leaving out the truncate step"
    return Result("needs_data", f"{reason}.", advice)


def _effective_needed(skewness: float) -> float:
    return float(min(MOST_EFFECTIVE, LEAST_EFFECTIVE + EFFECTIVE_PER_SKEWNESS * abs(skewness) ** 1.5))


def _refusal(sample: Sample, found: Survey) -> Result | None:
    needed = MOST_EFFECTIVE if found.layered else _effective_needed(found.skewness)
    verdict: Verdict = "needs_data"
    if found.effective < needed:
        # A run that is too short understates both its correlation and its skewness.
        growth = 2.5 * max(needed, _effective_needed(1.3 * found.skewness)) / found.effective
        problem = (
            f"The data are worth about {found.effective:.0f} independent observations, and output like this "
            f"needs {needed:.0f}"
        )
        if found.effective_a_run < UNRESOLVED:
            growth = max(growth, LEAP)
            problem += " (it may also have no steady state)"
    elif found.effective_a_run < LEAST_EFFECTIVE_A_RUN:
        growth, problem = LEAP, "Each run is too short to forget where it started, or never does"
    elif found.drifts:
        verdict, growth, problem = "not_steady", 3, "The level shifts or drifts over the length of the run"
    else:
        return None
    advice = longer_runs(sample, growth)
    enough = "enough" if found.effective >= needed else "too few"
    check = Check("effective sample size", enough, found.effective, needed)
    return Result(verdict, f"{problem}; {describe(advice)}.", advice, checks=(check,))


def _spread(sample: Sample, blocks: Blocks, variance: float, df: int) -> Spread:
    count = len(blocks.runs)
    basis: Basis = "replications" if count > 1 else "observations"
    error = blocks.scale * math.sqrt(variance * blocks.size / blocks.total)
    n = sum(len(series.values) for series in sample.retained)
    return Spread(blocks.restore(blocks.mean), error, df, n, basis, count)


def _answer(sample: Sample, blocks: Blocks, found: Survey, leftover: float) -> Result:
    spread = _spread(sample, blocks, found.level.variance, found.level.df)
    skewness = min(abs(found.skewness), MOST_SKEWNESS)
    extremes = np.concatenate([blocks.joined, blocks.means, *blocks.picks])
    shape = Shape(
        found.mean_skewness,
        not found.disagree,
        (ALLOWANCE + ALLOWANCE_PER_SKEWNESS * skewness**2) / found.effective + min(leftover, 2.0) ** 2,
        *((None, None) if found.disagree else blocks.bounds(extremes)),
    )
    differences = len(blocks.runs) - 1
    sources = [f"the spread between {differences + 1:,} replications"] if differences else []
    if spread.df > differences:
        sources.append(f"the {spread.df - differences:.0f} slowest cosine waves")
    workings = (
        f"The {spread.n:,} retained observations have mean {spread.mean:.6g}.",
        f"From {' and '.join(sources)}, its standard error is {spread.standard_error:.4g} on "
        f"{spread.df:.0f} degrees of freedom.",
        f"The interval leans by the mean's skewness of {shape.skewness:.2f}, and raises the variance by "
        f"{shape.allowance:.1%} because the data are worth {found.effective:,.0f} independent observations.",
    )
    warnings = ()
    if found.disagree and (found.checks[0].p_value or 0) < 0.001:
        warnings = ("The replications settle at different levels, so only their spread gives the error.",)
    return Result(
        "ok",
        f"The data are worth about {found.effective:,.0f} independent observations, and the mean's standard "
        f"error is {spread.standard_error:.3g}.",
        spread.to_values(),
        warnings,
        {"shape": vars(shape).copy(), "effective": found.effective, "skewness": found.skewness},
        (Check("effective sample size", "enough", found.effective, _effective_needed(found.skewness)),),
        workings=workings,
    )


def _judge_leftover(sample: Sample, blocks: Blocks, result: Result) -> Result:
    """Look for what is left of a transient when the cut, if there was one, was not `auto`'s own."""
    if max(map(len, blocks.runs)) < FEWEST_VALUES:
        return result
    left = find_warm_up(blocks)
    result = replace(result, checks=(*result.checks, *left.checks))
    if not left.sure or not left.cut:
        return result
    if not left.fits:
        if not result.ok and not left.endless:
            return result
        advice = longer_runs(sample, 3)
        reason = f"The output is still trending in the second half of the data; {describe(advice)}."
        return replace(result, verdict="not_steady", reason=reason, values=advice, carry={}, workings=())

    cut = cut_values(sample, left.cut * blocks.size)
    place = f"time {cut['truncated_time']:.6g}" if sample.kind == "level" else f"{cut['truncated']:,}"
    remedy = f"cut at {place}, as `truncate: auto` would"
    if not result.ok:
        return replace(result, warnings=(f"A warm-up is left in the data; {remedy}.",))
    clean = blocks_of(sample.after("truncate", Result("ok", "", cut)))
    spread = Spread.from_values(result.values)
    bias = abs(spread.mean - clean.restore(clean.mean))
    error = _spread(sample, clean, survey(clean).level.variance, 1).standard_error
    if bias <= LEFTOVER_BIAS * error:
        return result
    problem = f"A warm-up left in the data moves the mean by about {bias:.2g}"
    # A short, sharp transient swells the standard error by more than it moves the mean.
    if bias <= LEFTOVER_BIAS * error + 2 * (spread.standard_error - error):
        return replace(result, warnings=(*result.warnings, f"{problem} and widens the interval; {remedy}."))
    # Longer runs dilute the bias faster than they shrink the error.
    advice = longer_runs(sample, 2 * min(bias / (LEFTOVER_BIAS * error), 10) ** 2 if error else LEAP)
    reason = f"{problem}, too much for an interval to hold; {remedy}."
    return replace(result, verdict="not_steady", reason=reason, values=advice, carry={}, workings=())


def _periodogram(blocks: Blocks, found: Survey) -> tuple[Curve, ...]:
    if not found.level.variance:
        return ()
    powers = np.maximum(found.powers[:PLOTTED_WAVES], 1e-12 * found.level.variance)
    unit = 2 * math.log(blocks.scale) + math.log(blocks.size)
    curve = Curve(
        "log_periodogram",
        found.frequencies[:PLOTTED_WAVES] / blocks.size,
        np.log(powers) + unit,
        "frequency (cycles an observation)",
        "log power",
        "points",
        {"estimate at zero": math.log(found.level.variance) + unit},
    )
    return (curve,)


METHOD = Method(
    task="variance",
    name="auto",
    version=1,
    summary="Pool the spread between replications with the slowest waves within them; refuse short runs.",
    source="Müller and Watson's low-frequency cosine estimator",
    options=Options,
    each=variance_auto,
)
