"""Dickinson's repair shop in SimPy: one slow station, or two or three faster ones in tandem.

Each of `stations` serves at rate `stations`, so a unit's mean work is 1 in every layout, and its
steady-state mean sojourn is 1 / (1 - load / stations) (Dickinson 1983, eq. 4.1.1).

`python -m halfwidth.specs.models.repair_shop specs/data` writes the output that the specs read.
"""

import gzip
import sys
from collections.abc import Generator
from pathlib import Path

import numpy as np
import simpy

LAYOUTS = {"one-slow": 1, "two-medium": 2, "three-fast": 3}

Process = Generator[simpy.Event, None, None]


def departures(
    stations: int, load: float, units: int, seed: int, backlog: int = 0
) -> list[tuple[float, float]]:
    """The clock and the sojourn as each of the first `units` leaves. `backlog` units wait at the start."""
    arrivals, *services = np.random.default_rng(seed).spawn(stations + 1)
    shop = simpy.Environment()
    benches = [simpy.Resource(shop) for _ in range(stations)]
    log: list[tuple[float, float]] = []

    def repair() -> Process:
        arrived = shop.now
        for bench, service in zip(benches, services, strict=True):
            with bench.request() as turn:
                yield turn
                yield shop.timeout(service.exponential(1 / stations))
        log.append((shop.now, shop.now - arrived))

    def arrive() -> Process:
        for number in range(units):
            if number >= backlog:
                yield shop.timeout(arrivals.exponential(1 / load))
            shop.process(repair())

    shop.process(arrive())
    shop.run()
    return log


def simulate(seed: int, length: int, stations: int, load: float = 0.5) -> dict[str, list[float]]:
    """One replication from empty, as `data.simulator` calls it."""
    return {"sojourn": [sojourn for _, sojourn in departures(stations, load, length, seed)]}


def as_csv(replications: int, units: int, backlog: int = 0, load: float = 0.5, seed: int = 1983) -> str:
    lines = ["layout,rep,clock,sojourn"]
    for layout, stations in LAYOUTS.items():
        for rep in range(1, replications + 1):
            log = departures(stations, load, units, (seed * 10 + stations) * 1_000 + rep, backlog)
            lines += (f"{layout},{rep},{clock:.2f},{sojourn:.3f}" for clock, sojourn in log)
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for name, text in [
        ("repair-shop", as_csv(12, 3_000, backlog=25)),
        ("repair-shop-thesis", as_csv(16, 100)),
    ]:
        (folder / f"{name}.csv.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
