"""The steady-state mean of output that is already in memory."""

from dataclasses import dataclass
from typing import Any

from halfwidth.tasks.chain import advance
from halfwidth.tasks.core.sample import sample_of
from halfwidth.tasks.steady.interval import mean_interval


@dataclass(frozen=True)
class Estimate:
    verdict: str
    reason: str
    estimate: float | None
    lower: float | None
    upper: float | None
    truncated: int | None
    more: float | None


def estimate_mean(x: Any, confidence: float = 0.95) -> Estimate:
    sample = sample_of(*x) if hasattr(x[0], "__len__") else sample_of(x)
    sample = advance(advance(sample, "truncate"), "variance")
    last, cut = sample.prior["variance"], sample.prior["truncate"].values["truncated"]
    if not last.ok:
        return Estimate(last.verdict, last.reason, None, None, None, cut, last.values.get("more"))
    return Estimate("ok", last.reason, sample.spread.mean, *mean_interval(sample, confidence), cut, None)
