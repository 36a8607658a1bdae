"""Which parameters of an experiment are factors, and which only number its replications."""

import re
from collections.abc import Sequence

import numpy as np

from halfwidth.warehouse.readers.options import ReadOptions
from halfwidth.warehouse.readers.tables.arrays import Ints
from halfwidth.warehouse.readers.tables.column import Column
from halfwidth.warehouse.readers.tables.names import words
from halfwidth.warehouse.readers.tables.table import Table

# The whole name must fit: "initial-seeds" and "seed-dispersal" are factors of a model of plants.
_BEFORE = "random|rand|rnd|rng|my|the|run|model|sim|simulation|fixed|master|base|global|current|behaviorspace"
_AFTER = r"(?: ?(?:value|val|number|num|no|id|index|set|param|input|\d+))?"
_SEED = re.compile(
    rf"(?:(?:{_BEFORE}) ?){{0,3}}(?:seed|rng|random state){_AFTER}"
    r"|(?:behaviorspace )?(?:replication|replicate|repetition|rep|run|trial)(?: ?(?:id|no|num|number|index))?"
)


def is_seed(name: str) -> bool:
    return bool(_SEED.fullmatch(words(name)))


def codes(column: Column) -> Ints:
    """A whole number for each row, equal where the cells are."""
    labels = column.levels
    return np.repeat(labels.codes, np.diff(labels.starts, append=column.rows)).astype(np.int64)


def combined(*parts: Ints) -> Ints:
    """Numbers the distinct combinations from 0, in sorted order."""
    joint = np.zeros(len(parts[0]), np.int64)
    for part in parts:
        joint = np.unique(joint * (int(part.max(initial=0)) + 1) + part, return_inverse=True)[1]
    return joint


def count(*parts: Ints) -> int:
    return int(combined(*parts).max(initial=-1)) + 1


def with_design(
    table: Table, options: ReadOptions, parameters: Sequence[str], runs: Ints, numberings: Sequence[str]
) -> Table:
    """`runs` tells the rows' runs apart. `numberings` can be the replication when no seed can, best first."""
    seeds = [name for name in parameters if is_seed(name)]
    factors = [name for name in parameters if name not in seeds]
    chosen = factors if options.scenario is None else [name for name in options.scenario if table.has(name)]
    firsts = np.unique(runs, return_index=True)[1]
    scenarios = combined(np.zeros_like(firsts), *(codes(table[name])[firsts] for name in chosen))

    def separate(*names: str) -> bool:
        return count(scenarios, *(codes(table[name])[firsts] for name in names)) == len(firsts)

    # With one run a scenario and one seed for all, the seed numbers nothing.
    varied = [name for name in seeds if count(codes(table[name])) > 1]
    replication = next(filter(separate, (*varied, *numberings)), numberings[-1])
    table = table.hinted(factors=factors, replication=replication)
    if replication in seeds and options.replication is None and options.scenario is None:
        return table.noted(
            f'"{replication}" numbers the replications and is not a factor; scenario overrules.'
        )
    if varied and not separate(*factors, *varied):
        return table.warned(
            f'{table.origin}: runs of one scenario share a value of "{varied[0]}". If that seeds the model, '
            "they are copies and not independent replications."
        )
    return table
