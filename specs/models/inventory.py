"""Dickinson's (s, S) inventory (1983, section 4.2).

Weekly demand is uniform on 0 to 6. A week that ends with less than `reorder_point` in stock places an
order, which brings the stock to `order_up_to` by Monday.
"""

import numpy as np
from numpy.typing import NDArray

WEEKS = 52
MOST_DEMAND = 6
ORDER_COST = 0.50
# For each unit in stock, and each unit short, at the end of a week.
HOLDING_COST = 0.10
SHORTAGE_COST = 1.00


def simulate(seed: int, length: int, reorder_point: int, order_up_to: int) -> dict[str, NDArray[np.float64]]:
    """The cost of each of `length` years, starting with a full stock."""
    demands = np.random.default_rng(seed).integers(0, MOST_DEMAND + 1, length * WEEKS)
    stock, closing = order_up_to, []
    for demand in demands.tolist():
        stock -= demand
        closing.append(stock)
        if stock < reorder_point:
            stock = order_up_to
    left = np.array(closing)
    weekly = (
        ORDER_COST * (left < reorder_point)
        + HOLDING_COST * np.maximum(left, 0)
        + SHORTAGE_COST * np.maximum(-left, 0)
    )
    return {"yearly_cost": weekly.reshape(length, WEEKS).sum(axis=1)}
