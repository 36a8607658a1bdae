"""Machines that break down and wait for a repair crew, as a program that prints CSV.

It stands for a simulator in any language. The number broken is a birth-and-death process: with n down,
a failure comes at rate (machines - n) / 10 an hour, and a repair at rate min(n, crews).
"""

import argparse
import random

HOURS_TO_FAILURE = 10
HOURS_TO_REPAIR = 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("seed", "hours", "machines", "crews"):
        parser.add_argument(f"--{name}", type=int, required=True)
    given = parser.parse_args()
    draws = random.Random(given.seed)
    hour, broken = 0.0, 0
    print("hour,broken")
    while hour < given.hours:
        print(f"{hour:.5f},{broken}")
        failing = (given.machines - broken) / HOURS_TO_FAILURE
        mending = min(broken, given.crews) / HOURS_TO_REPAIR
        hour += draws.expovariate(failing + mending)
        broken += 1 if draws.random() * (failing + mending) < failing else -1
    print(f"{given.hours},{broken}")


if __name__ == "__main__":
    main()
