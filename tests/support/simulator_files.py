"""Small files in the simulators' layouts, with values chosen so that their means can be worked by hand."""

import os
from pathlib import Path

import pytest

from halfwidth.warehouse.readers.options import ReadOptions
from halfwidth.warehouse.readers.read import read_file

FILES = Path(__file__).resolve().parents[1] / "warehouse" / "readers" / "simulators" / "files"


def text_of(name):
    return (FILES / name).read_text(encoding="utf-8")


def read(file, **options):
    """`file` is the name of one of FILES, or a path."""
    return read_file(FILES / file, ReadOptions(**options), FILES)


def saved(path, content):
    """Dated in the past, so that a reader does not wait to see whether it is still growing."""
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    os.utime(path, (1e9, 1e9))
    return path


def edited(folder, name, old, new):
    text = text_of(name)
    assert old in text
    return saved(folder / name, text.replace(old, new))


def means(reading, metric):
    """In the order of scenarios, factors and replications."""
    chosen = [one for one in reading.series if one.metric == metric]
    chosen.sort(key=lambda one: (str(one.scenario), str(list(one.factors.values())), str(one.replication)))
    return pytest.approx([one.mean for one in chosen])


def kinds(reading):
    return {one.metric: one.kind for one in reading.series}


def labels(reading):
    return {(one.scenario, *one.factors.values(), one.replication) for one in reading.series}


def said(reading):
    return " ".join([*reading.notes, *reading.warnings])
