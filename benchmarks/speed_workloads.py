"""The files that the speed benchmarks read, and a way to time a command."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.csv

HALFWIDTH = [sys.executable, "-m", "halfwidth"]
# An installed package is compiled once, as the peers are.
_COMPILED = {"PYTHONDONTWRITEBYTECODE": ""}
SIX_STEPS = """
steps:
  - task: batch
  - task: truncate
  - task: variance
  - {task: stop, relative_precision: 0.05}
  - task: estimate
  - {task: rank, best: min, indifference: 0.1}
"""


def queue_waits(rng, n, load=0.8):
    """M/M/1 waits from an empty queue, by Lindley's recursion."""
    walk = np.cumsum(rng.exponential(1.0, n) - rng.exponential(1 / load, n))
    return walk - np.minimum(np.minimum.accumulate(walk), 0.0)


def write_study(path, scenarios=10, replications=range(1, 51), length=20_000):
    schema = pa.schema({"scenario": pa.string(), "replication": pa.int64(), "wait": pa.float64()})
    with pyarrow.csv.CSVWriter(
        path, schema, write_options=pyarrow.csv.WriteOptions(quoting_style="none")
    ) as file:
        for scenario in range(scenarios):
            for replication in replications:
                waits = queue_waits(
                    np.random.default_rng([scenario, replication]), length, 0.5 + 0.3 * scenario / scenarios
                )
                labels = pa.repeat(f"s{scenario}", length), pa.repeat(replication, length)
                file.write_table(pa.table([*labels, waits], schema=schema))


def write_many_small(path, scenarios=10_000, replications=10):
    rng = np.random.default_rng(0)
    labels = np.repeat(np.arange(scenarios), replications)
    columns = {
        "scenario": [f"s{label}" for label in labels],
        "replication": np.tile(np.arange(replications), scenarios),
        "cost": 100 + labels / 100 + rng.standard_normal(len(labels)),
    }
    pyarrow.csv.write_csv(pa.table(columns), path)


def write_spec(path, files):
    path.write_text(f"data: {{files: '{files}'}}{SIX_STEPS}")
    return path


@dataclass
class Timing:
    seconds: float
    peak_bytes: int


def timed(*command, env=None):
    """Wall time, and the largest resident size seen every 20 ms."""
    started, peak = time.perf_counter(), 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen([str(part) for part in command], env=os.environ | _COMPILED | (env or {}), **quiet)
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.02)
    if process.returncode:
        raise SystemExit(f"exit status {process.returncode} from {' '.join(map(str, command))}")
    return Timing(time.perf_counter() - started, peak)
