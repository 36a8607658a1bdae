"""A small study whose true means are known, for tests of everything around the statistics."""

import numpy as np
from cli import cli

MEANS = {"A": 10.0, "B": 12.0, "C": 14.0}
SPEC = """\
name: study
data:
  files: output/*.csv
  scenario: design
  replication: rep
  values: [wait]
steps:
  - task: batch
  - task: truncate
  - task: variance
  - task: stop
    relative_precision: 0.05
  - task: estimate
    confidence: 0.95
  - task: rank
    best: min
    indifference: 0.5
"""


def waits(mean, seed, n=1_500):
    """Independent noise on a start that is 20 too high and gone after a hundred observations."""
    return mean + 20 * np.exp(-np.arange(n) / 10) + np.random.default_rng(seed).standard_normal(n)


def write_replication(folder, design, rep, mean=None, n=1_500):
    values = waits(MEANS[design] if mean is None else mean, [ord(design), rep], n)
    path = folder / "output" / f"{design}{rep}.csv"
    path.parent.mkdir(exist_ok=True)
    path.write_text("design,rep,wait\n" + "".join(f"{design},{rep},{value:.6f}\n" for value in values))
    return path


def write_project(folder):
    (folder / "spec.yaml").write_text(SPEC)
    for design in MEANS:
        for rep in (1, 2, 3):
            write_replication(folder, design, rep)


def run(*arguments, spec="spec.yaml", expect=0):
    return cli("run", spec, "--engine", "local", "--json", *arguments, expect=expect)


def sql(query, *arguments):
    return cli("sql", query, "--json", *arguments).json


def count(table, *arguments):
    return sql(f"SELECT count(*) AS n FROM {table}", *arguments)[0]["n"]


def answers(outcome):
    """Everything in a run's results but whether they were reused."""
    return [
        {key: value for key, value in result.items() if key != "reused"} for result in outcome.json["results"]
    ]


def computed(outcome):
    return {
        (result["step"], result["scenario"]) for result in outcome.json["results"] if not result["reused"]
    }
