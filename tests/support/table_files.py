"""Write a small table, read it, and see what came out. Expected values are the ones that were written."""

import os

import numpy as np

from halfwidth.warehouse.readers.options import ReadOptions
from halfwidth.warehouse.readers.read import read_file


def read(path, **options):
    return read_file(path, ReadOptions(**options), path.parent)


def save(path, content):
    """As a file that was finished long ago, so that nobody waits to see whether it grows."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    os.utime(path, (1e9, 1e9))
    return path


def read_text(folder, content, name="out.csv", **options):
    return read(save(folder / name, content), **options)


def text_of(header, rows, delimiter=","):
    lines = [delimiter.join(map(str, row)) for row in rows]
    return "\n".join([header, *lines] if header else lines) + "\n"


def values(reading):
    return {(s.metric, s.scenario, s.replication): s.values.tolist() for s in reading.series}


def contents(reading):
    return {(s.metric, s.scenario, s.replication): (s.digest, dict(s.factors)) for s in reading.series}


def shape(reading):
    """The metrics with their kinds, the scenarios and the replications."""
    return (
        {s.metric: s.kind for s in reading.series},
        list(dict.fromkeys(s.scenario for s in reading.series)),
        list(dict.fromkeys(s.replication for s in reading.series)),
    )


def noise(*size, seed=0):
    return np.random.default_rng(seed).exponential(2.0, size).round(6)
