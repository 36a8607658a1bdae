"""From the options to the right estimate, for one sample or for a family that shares its confidence."""

from collections.abc import Sequence
from dataclasses import replace

from halfwidth.tasks.chain import unanswerable
from halfwidth.tasks.core.result import Result
from halfwidth.tasks.core.sample import Sample
from halfwidth.tasks.estimate._answer import Request
from halfwidth.tasks.estimate._derived import with_variance
from halfwidth.tasks.estimate._difference import Pair, comparisons, estimate_difference
from halfwidth.tasks.estimate._mean import estimate_mean
from halfwidth.tasks.estimate._options import EstimateOptions
from halfwidth.tasks.estimate._proportion import estimate_proportion
from halfwidth.tasks.estimate._quantile import estimate_quantile


def estimate_each(textbook: bool, sample: Sample, options: EstimateOptions) -> Result:
    return _estimate(sample, options, Request(options.confidence, textbook))


def estimate_together(textbook: bool, samples: Sequence[Sample], options: EstimateOptions) -> list[Result]:
    if options.of == "difference":
        return _differences(textbook, samples, options)
    # Refused intervals count towards the family, so that no interval's level depends on another's luck.
    request = _share(options, len(samples), textbook)
    results = []
    for sample in samples:
        result = unanswerable(sample) or _estimate(sample, options, request)
        missing = sum(series.missing for series in sample.series)
        if missing:
            left_out = f"{missing:,} missing {'value was' if missing == 1 else 'values were'} left out."
            result = replace(result, warnings=(*result.warnings, left_out))
        result = replace(result, metric=sample.metric, scenario=sample.scenario)
        results.append(_in_family(result, options, len(samples)))
    return results


def _estimate(sample: Sample, options: EstimateOptions, request: Request) -> Result:
    if options.of == "proportion":
        return estimate_proportion(sample, request, options.above, options.below)
    if options.p is not None:
        return estimate_quantile(sample, request, options.p)
    return estimate_mean(sample, request)


def _differences(textbook: bool, samples: Sequence[Sample], options: EstimateOptions) -> list[Result]:
    by_metric: dict[str, list[Sample]] = {}
    for sample in samples:
        ready = with_variance(sample, Request(options.confidence, textbook))
        by_metric.setdefault(sample.metric, []).append(ready)
    results: list[Result] = []
    pairs: list[Pair] = []
    for metric, scenarios in by_metric.items():
        found = comparisons(scenarios, options)
        if isinstance(found, Result):
            results.append(replace(found, metric=metric))
        else:
            pairs += found
    family = {"none": 1, "metrics": len(by_metric)}.get(options.simultaneous, len(pairs))
    for pair in pairs:
        result = estimate_difference(*pair, _share(options, family, textbook), options.paired)
        results.append(_in_family(result, options, family))
    return results


def _share(options: EstimateOptions, family: int, textbook: bool) -> Request:
    """Bonferroni's split, which holds however the intervals depend on each other."""
    confidence = options.confidence if family <= 1 else 1 - (1 - options.confidence) / family
    return Request(confidence, textbook)


def _in_family(result: Result, options: EstimateOptions, family: int) -> Result:
    if options.simultaneous == "none" or not result.ok:
        return result
    each, together = result.values["confidence"], f"{100 * options.confidence:.6g}%"
    return replace(
        result,
        reason=f"{result.reason[:-1]}, which makes {together} for all {family:,} intervals at once.",
        values={**result.values, "confidence": options.confidence, "individual_confidence": each},
        workings=(
            *result.workings,
            f"Bonferroni: 1 - {1 - options.confidence:.4g} / {family:,} = {each:.6g}.",
        ),
    )
