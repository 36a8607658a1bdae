"""Seeded runs of the processes with known answers."""

import numpy as np

from halfwidth.tasks.calibration.catalogue import PROCESSES
from halfwidth.tasks.chain import advance


def run_of(name, n, seed=0):
    return PROCESSES[name].path(np.random.default_rng(seed), n)


def runs_of(name, lengths, seed=0):
    rng = np.random.default_rng(seed)
    return [PROCESSES[name].path(rng, n) for n in lengths]


def noise(n, seed=0, mean=10.0):
    """Independent, normal, with variance 1."""
    return np.random.default_rng(seed).normal(mean, 1.0, n)


def result_of(sample, task, method="auto", **options):
    return advance(sample, task, method, **options).prior[task]
