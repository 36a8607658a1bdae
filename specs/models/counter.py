"""A counter with two servers, after the example of Able and Baker in Banks et al."""

import numpy as np

# Mean minutes between arrivals, and for a service by Able and by Baker.
GAP, ABLE, BAKER = 2.3, 3.3, 4.3


def able_utilisation(rng: np.random.Generator, minutes: float) -> dict[str, float]:
    """The counter opens empty. A customer takes whichever server is free first, and Able if both are."""
    able_free = baker_free = busy = 0.0
    clock = rng.exponential(GAP)
    while clock < minutes:
        if able_free <= max(clock, baker_free):
            start = max(clock, able_free)
            able_free = start + ABLE * rng.uniform(0.5, 1.5)
            busy += min(able_free, minutes) - min(start, minutes)
        else:
            baker_free = max(clock, baker_free) + BAKER * rng.uniform(0.5, 1.5)
        clock += rng.exponential(GAP)
    return {"utilisation": busy / minutes}
