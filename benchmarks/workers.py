"""How much faster two workers run a CPU-bound SimPy model than one. Use a machine with two idle cores.

Each figure is the wall time of the whole `halfwidth run` command on a new warehouse.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MODEL = "halfwidth.specs.models.repair_shop"
STATIONS = 3


def run(spec, workers):
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-P", "-m", "halfwidth", "run", spec, "--engine", "local", "--json"]
        command += ["--workers", str(workers), "--warehouse", Path(folder, "study.duckdb")]
        began = time.perf_counter()
        done = subprocess.run(command, capture_output=True, check=True)
        seconds = time.perf_counter() - began
    return seconds, [result["values"] for result in json.loads(done.stdout)["results"]]


def run_bare(replications, length, processes):
    """The same calls in plain processes that store and analyse nothing: the most that the machine allows."""
    loop = f"for seed in range({replications // processes}): simulate(seed, {length}, {STATIONS})"
    command = [sys.executable, "-P", "-c", f"from {MODEL} import simulate\n{loop}"]
    began = time.perf_counter()
    for process in [subprocess.Popen(command) for _ in range(processes)]:
        if process.wait():
            sys.exit("The model failed.")
    return time.perf_counter() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=40)
    parser.add_argument("--length", type=int, default=20_000)
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    simulator = {
        "function": f"{MODEL}:simulate",
        "parameters": {"stations": STATIONS},
        "replications": given.replications,
        "length": given.length,
    }
    ours, bare, answers = {1: [], 2: []}, {1: [], 2: []}, []
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "study.yaml")
        spec.write_text(json.dumps({"data": {"simulator": simulator}}))
        for _ in range(given.repeats):
            for workers in (1, 2):
                seconds, values = run(spec, workers)
                ours[workers].append(seconds)
                answers.append(values)
                bare[workers].append(run_bare(given.replications, given.length, workers))
    print(f"{given.replications} replications of {given.length:,} units; medians of {given.repeats}")
    for name, times in (("halfwidth run", ours), ("the model alone", bare)):
        one, two = (statistics.median(times[workers]) for workers in (1, 2))
        print(f"{name:16} one worker {one:5.1f} s   two {two:5.1f} s   ratio {one / two:.2f}")
    if any(values != answers[0] for values in answers):
        sys.exit("The answers differ between runs.")
    print("The answers are identical.")


if __name__ == "__main__":
    main()
