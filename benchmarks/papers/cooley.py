"""Cooley's Tables I to III, IX and X, by following each rule's advice on her processes."""

import numpy as np
from page import join, points, prose, table
from scipy.signal import lfilter

from halfwidth.tasks.chain import advance
from halfwidth.tasks.core.sample import sample_of

TRIALS = 500
PILOT = 50
LENGTH = 20_000
ASSURANCES = (0.65, 0.70, 0.80, 0.90, 0.95, 0.99)

# Mean size, coverage and share within the width: Fishman's rule, then the two-stage rule at each assurance.
PRINTED = {
    "I": (
        (631, 318, 333, 369, 430, 485, 613),
        (None, 0.94, 0.94, 0.93, 0.92, 0.90, 0.90),
        (1.00, 0.87, 0.91, 0.96, 0.99, 1.00, 1.00),
    ),
    "II": (
        (79, 102, 108, 121, 143, 163, 209),
        (0.87, 0.97, 0.96, 0.96, 0.96, 0.97, 0.98),
        (1.00, 0.93, 0.97, 0.99, 1.00, 1.00, 1.00),
    ),
    "III": (
        (401, 330, 345, 383, 445, 502, 635),
        (0.94, 0.99, 0.98, 0.98, 0.97, 0.97, 0.99),
        (None, 0.77, 0.83, 0.92, 0.99, 1.00, 1.00),
    ),
    "IX": (
        (250, 339, 350, 378, 423, 463, 557),
        (None, 0.93, 0.94, 0.93, 0.97, 0.96, 0.96),
        (1.00, 0.78, 0.79, 0.85, 0.89, 0.94, 0.96),
    ),
    "X": (
        (233, 325, 335, 361, 404, 442, 531),
        (None, 0.93, 0.94, 0.94, 0.95, 0.95, 0.94),
        (1.00, 0.54, 0.55, 0.58, 0.69, 0.72, 0.81),
    ),
}


def autoregression(noise, *coefficients):
    """Her eqs. 3.22 to 3.24, started from zero as her program starts them."""
    return lfilter([1], [1, *(-c for c in coefficients)], 0.5 + noise)


def sojourns(rng, load=0.5):
    """Times in a steady M/M/1 queue: exactly exponential, with mean 1 / (1 - load), but correlated."""
    service = rng.exponential(size=LENGTH + 200)
    walk = np.cumsum(np.r_[0, service[:-1] - rng.exponential(1 / load, LENGTH + 199)])
    return (walk - np.minimum.accumulate(walk) + service)[200:]


def follow(values, method, options):
    count = PILOT
    while not (result := advance(sample_of(values[:count]), "stop", method, **options).prior["stop"]).ok:
        count += result.values["more"]
        if count > len(values):
            raise RuntimeError(f"{method} asked for {count} values; draw more than {len(values)}")
    return result


def measure(draw, mean, precision, method, trials=TRIALS, **options):
    """Mean size, coverage, share within the width, and share with a warning of correlation."""
    rng, rows = np.random.default_rng(1976), []
    for _ in range(trials):
        result = follow(draw(rng), method, {"precision": precision, "confidence": 0.9, **options})
        values = result.values
        warned = any("autocorrelated" in warning for warning in result.warnings)
        covers = values["lower"] <= mean <= values["upper"]
        rows.append([values["required"], covers, values["half_width"] <= precision, warned])
    return np.mean(rows, axis=0)


def compare(name, draw, mean, precision, method, **options):
    columns = [measure(draw, mean, precision, "fishman", unimodal=method == "cooley")]
    columns += [measure(draw, mean, precision, method, assurance=a, **options) for a in ASSURANCES]
    rows = []
    for i, (label, digits) in enumerate((("mean size", 0), ("coverage", 2), ("within the width", 2))):
        printed = ["illegible" if v is None else f"{v:.{digits}f}" for v in PRINTED[name][i]]
        cells = [
            f"{column[i]:.{digits}f} ({theirs})" for column, theirs in zip(columns, printed, strict=True)
        ]
        rows.append([label, *cells])
    return table(["", "`fishman`", *(f"`{method}` {a:.2f}" for a in ASSURANCES)], rows)


def exact_sizes():
    pilot = sample_of(np.full(PILOT, 9.0))
    steps = (advance(pilot, "stop", "cooley", precision=1, confidence=0.9, assurance=a) for a in ASSURANCES)
    return ", ".join(str(step.prior["stop"].values["required"]) for step in steps)


def section():
    def normal(rng):
        return autoregression(rng.standard_normal(LENGTH))

    def first_order(rng):
        return autoregression(rng.standard_normal(LENGTH), 0.5)

    plain = [measure(normal, 0.5, 0.1, "graybill", assurance=a) for a in (0.65, 0.9, 0.99)]
    exact = measure(lambda rng: rng.exponential(9, 2000), 9, 1, "cooley", trials=10 * TRIALS, assurance=0.9)
    patient = measure(first_order, 1, 0.2, "fishman", pilot=200)
    queue = measure(sojourns, 2, 0.25, "cooley", assurance=0.9)
    return join(
        "## Cooley: the sample size for a given width",
        prose(
            """B. J. Cooley, *Determination of Sample Size for Specified Width Confidence Intervals in Digital
            Simulation Experiments*, 1976. Study: `specs/cooley.yaml`."""
        ),
        points(
            "`precision` is a half-width, so it is half of her *d*. `assurance` is her β².",
            """`graybill` and `cooley` take a fresh second stage, and `required` is its size without the
            pilot. Once it is in, the step's values hold the interval on that stage alone.""",
            """Give `pilot` to say where the pilot ends. Without it, all the data are the pilot until a second
            stage is under way. The step then takes the first 50 if they suffice, else a round number that
            asked for exactly the rest, else the first 50 again. Its reason says which.""",
            """The rules count observations, or replications when each gives one value. `fishman` and
            `graybill` count batch means after a `batch` step, and replication means after `variance` with
            `replications`.""",
            """For geometric counts from 0, `cooley` adds 1 to each count and takes it off the limits. Their
            standard deviation exceeds their mean, so her interval as printed would be too narrow.""",
        ),
        prose(
            f"""Each cell is our mean over {TRIALS} trials, with hers (200 trials, or 100 for Tables IX and X)
            in brackets. The confidence is 90% and the pilot 50. A rate of ours has a standard error of at
            most 0.02, and a mean size one of 1 to 4%."""
        ),
        "**Table I.** Independent exponential data with mean 9; half-width 1; `fishman` with `unimodal`.",
        compare("I", lambda rng: rng.exponential(9, LENGTH), 9, 1, "cooley"),
        f"A pilot whose mean is exactly 9 gives {exact_sizes()}.",
        "**Table II.** X(t) = 0.5 X(t-1) + 0.5 + Y(t), with Y exponential of mean 2.",
        compare("II", lambda rng: autoregression(rng.exponential(2, LENGTH), 0.5), 5, 1, "cooley"),
        "**Table III.** The same with 0.25 X(t-2) added.",
        compare("III", lambda rng: autoregression(rng.exponential(2, LENGTH), 0.5, 0.25), 10, 1, "cooley"),
        "**Table IX.** Independent normal data with variance 1; half-width 0.1; `autoregressive: true`.",
        compare("IX", normal, 0.5, 0.1, "graybill", autoregressive=True),
        "**Table X.** X(t) = 0.5 X(t-1) + 0.5 + Y(t), with Y standard normal; half-width 0.2.",
        compare("X", first_order, 1, 0.2, "graybill", autoregressive=True),
        "Differences:",
        points(
            f"""The columns of a table share their random numbers, in her work and in ours, so their errors
            run together. Table I's true coverage is exactly 0.90, and {10 * TRIALS:,} trials at an assurance
            of 0.90 give {exact[1]:.3f}. We do not reproduce her coverage of 0.93 and more in Tables IX and X;
            she discarded data sets that failed a test of normality, and had only 100 trials.""",
            f"""Tables II and III do not show that correlation is harmless to her rule. Those series are far
            less variable than an exponential with the same mean, which hides it. On the times in an M/M/1
            queue at load 0.5, which are exponential and correlated, the 90% interval covers in
            {queue[1]:.0%} of trials. The step warns of correlation in {queue[3]:.0%} of them.""",
            """The thesis does not give the fraction collected at each stage, the highest order or the level
            of the order's test, so the `fishman` columns use our defaults (0.5, 10 and 0.01). Her program
            also drops some opening values at each stage, which her text does not describe and we do not do.
            We do not stop on data worth fewer than 10 independent values.""",
            f"""`fishman` covers less often than stated on normal data, where she reports at least 0.90. A
            start that looks calm stops it early: with `pilot: 200`, Table X's coverage is
            {patient[1]:.2f}.""",
            """She does not state the widths of Tables IX and X. Ours are the round ones that fit her
            sizes.""",
            f"""With the autoregressive correction `graybill` misses its assurance, as she reports, and the
            step warns of that. Without it, on Table IX's data, assurances of 0.65, 0.90 and 0.99 are achieved
            in {plain[0][2]:.0%}, {plain[1][2]:.0%} and {plain[2][2]:.1%} of trials, with mean sizes of
            {plain[0][0]:.0f}, {plain[1][0]:.0f} and {plain[2][0]:.0f}.""",
            """Her programs approximate the chi-square quantiles, and for Graybill's rule take t from the
            pilot. We use exact quantiles, and t from the second stage as her eq. 2.35 does.""",
        ),
    )
