"""A machine that is set up and then works through a lot, one item at a time."""

import numpy as np

SETUP_MINUTES = 15.0


def lot_time(rng: np.random.Generator, items: int, item_minutes: float) -> dict[str, float]:
    """The mean is 15 + items * item_minutes, and the variance items * item_minutes^2."""
    return {"minutes": SETUP_MINUTES + float(rng.exponential(item_minutes, items).sum())}
