"""A call centre in Ciw: an M/M/c queue, whose mean wait is given by Erlang's C formula."""

from typing import Any

import ciw


def simulate(
    seed: int, length: float, agents: int, calls_a_minute: float, minutes_a_call: float
) -> list[Any]:
    """Ciw's own record of each call completed in `length` minutes."""
    ciw.seed(seed)
    centre = ciw.Simulation(
        ciw.create_network(
            arrival_distributions=[ciw.dists.Exponential(calls_a_minute)],
            service_distributions=[ciw.dists.Exponential(1 / minutes_a_call)],
            number_of_servers=[agents],
        )
    )
    centre.simulate_until_max_time(length)
    return sorted(centre.get_all_records(), key=lambda record: record.exit_date)
