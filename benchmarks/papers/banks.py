"""Example 11.12 of Banks et al., and what repeating the rule does to its coverage."""

import numpy as np
from page import join, prose, table

from halfwidth.tasks.chain import advance
from halfwidth.tasks.core.sample import sample_of

TRIALS = 2000
# Table 11.3: Able's utilisation in runs of two hours.
ABLE = [0.808, 0.875, 0.708, 0.842, 0.742, 0.767, 0.792, 0.950]
ABLE += [0.833, 0.717, 0.817, 0.842, 0.850, 0.850, 0.767, 0.817]


def replications(values):
    return advance(sample_of(*values, kind="summary"), "variance", "replications")


def rule(values):
    return advance(replications(values), "stop", "replications", precision=0.04).prior["stop"]


def interval(values):
    return advance(replications(values), "estimate", "student").prior["estimate"].values


def repeated(pilot):
    rng, rows = np.random.default_rng(pilot), []
    for _ in range(TRIALS):
        values, count = rng.normal(0.8, 0.072, 500), pilot
        while not (result := rule(values[:count])).ok:
            count += result.values["more"]
        found = interval(values[:count])
        rows.append([count, found["lower"] <= 0.8 <= found["upper"]])
    size, coverage = np.mean(rows, axis=0)
    return [pilot, f"{size:.1f}", f"{coverage:.3f}"]


def section():
    first, last = rule(ABLE[:4]).values, interval(ABLE)
    return join(
        "## Banks et al.: replications for a given precision",
        prose(
            """Section 11.4.3 and Example 11.12: a server's utilisation to within 0.04 at 95%, from a pilot of
            four replications. Study: `specs/banks.yaml`."""
        ),
        table(
            ["", "Ours", "Printed"],
            [
                ["replications required", first["required"], 15],
                ["more to run", first["more"], 11],
                ["mean of all sixteen", f"{last['estimate']:.5f}", "0.811"],
                ["half-width", f"{last['half_width']:.5f}", "0.032"],
            ],
        ),
        prose(
            f"""The book rounds the standard error to 0.015 before multiplying by t. Its rule is repeated
            until the interval is narrow enough, which favours pilots that happen to vary little. On normal
            replications with the example's standard deviation of 0.072, over {TRIALS:,} trials (standard
            error 0.006):"""
        ),
        table(["Pilot", "Mean replications", "Coverage of the 95% interval"], map(repeated, (4, 10, 20))),
    )
