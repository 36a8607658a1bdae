"""Time Halfwidth beside its peers in one run, and print the ratios. Use an otherwise idle machine."""

import argparse
import shutil
import sys
import tempfile
import timeit
from pathlib import Path
from statistics import median

import numpy as np
from pages import publish
from peers import kim_convergence, pymbar
from speed_workloads import HALFWIDTH, queue_waits, timed, write_many_small, write_spec, write_study

import halfwidth

SCRIPT = [sys.executable, Path(__file__).with_name("speed_script.py")]
EMPTY_FLOW = [sys.executable, "-c", "from prefect import flow; flow(lambda: None, name='empty')()"]
HEADER = ["Measure", "Halfwidth", "Compared with", "Result", "Target"]
OBSERVATIONS = 10_000_000


def in_turns(repeats, *trials):
    """The median seconds of each trial. They take turns, so a slow spell affects all alike."""
    return [
        median(times) for times in zip(*([trial() for trial in trials] for _ in range(repeats)), strict=True)
    ]


def clocked(function, calls=1):
    return lambda: median(timeit.repeat(function, number=1, repeat=calls))


def run(spec, *flags, start_from=None, env=None):
    """One `halfwidth run` on a new warehouse, or on a copy of `start_from`."""
    warehouse = spec.with_suffix(".duckdb")
    warehouse.unlink(missing_ok=True)
    if start_from:
        shutil.copy(start_from, warehouse)
    return timed(
        *HALFWIDTH, "run", spec, "--warehouse", warehouse, *(flags or ("--engine", "local")), env=env
    )


def series(folder, repeats):
    for n, target in ((1_000_000, 8), (10_000_000, 20)):
        waits = queue_waits(np.random.default_rng(8), n)
        first, ours, one_pass, kim = in_turns(
            3 * repeats,
            clocked(lambda waits=waits: halfwidth.estimate_mean(waits)),
            clocked(lambda waits=waits: halfwidth.estimate_mean(waits), calls=9),
            clocked(waits.sum, calls=9),
            clocked(lambda waits=waits: next(kim_convergence([waits])), calls=9),
        )
        (slow,) = in_turns(1, clocked(lambda waits=waits: next(pymbar([waits]))))
        mine = f"`estimate_mean`, {n:,} waits", f"{ours * 1e3:.1f} ms"
        yield (
            *mine,
            f"kim-convergence, {kim * 1e3:.1f} ms",
            f"{kim / ours:.1f} times as fast",
            f"at least {target}",
        )
        yield (
            "A first call, after other work",
            f"{first * 1e3:.1f} ms",
            "the same",
            f"{kim / first:.1f} times as fast",
            "",
        )
        yield *mine, f"pymbar, {slow:.1f} s", f"{slow / ours:,.0f} times as fast", ""
        yield *mine, f"one `numpy.sum`, {one_pass * 1e3:.1f} ms", f"{ours / one_pass:.1f} times its time", ""


def study(folder, repeats):
    (folder / "output").mkdir()
    write_study(data := folder / "output" / "study.csv")
    spec, stored = write_spec(folder / "study.yaml", "output/*.csv"), folder / "stored.duckdb"
    run(spec)
    shutil.copy(spec.with_suffix(".duckdb"), stored)
    script, fresh, again = in_turns(
        repeats,
        lambda: timed(*SCRIPT, data).seconds,
        lambda: run(spec).seconds,
        lambda: run(spec, start_from=stored).seconds,
    )
    peer = f"the script, {script:.2f} s"
    yield (
        "The study, from CSV to stored results",
        f"{fresh:.2f} s",
        peer,
        f"{fresh / script:.2f} of its time",
        "at most 1.25",
    )
    yield "An unchanged rerun", f"{again:.2f} s", peer, f"{again / script:.2f} of its time", "at most 0.4"
    write_study(folder / "output" / "more.csv", scenarios=1, replications=[51])
    (added,) = in_turns(repeats, lambda: run(spec, start_from=stored).seconds)
    yield "One new replication", f"{added:.2f} s", "an unchanged rerun", f"{added - again:.2f} s more", ""
    size = stored.stat().st_size
    yield (
        "The warehouse",
        f"{size / 1e6:.0f} MB",
        "",
        f"{size / OBSERVATIONS:.1f} bytes an observation",
        "at most 10",
    )


def small(folder, repeats):
    write_many_small(folder / "small.csv")
    spec = write_spec(folder / "small.yaml", "small.csv")
    (seconds,) = in_turns(repeats, lambda: run(spec).seconds)
    yield "10,000 scenarios of 10 replications", f"{seconds:.1f} s", "", "50,001 results stored", "seconds"


def commands(folder, repeats):
    timed(*HALFWIDTH, "init", folder)
    spec = folder / "halfwidth.yaml"
    home = {
        "PREFECT_HOME": str(folder / "prefect"),
        "DO_NOT_TRACK": "1",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    }
    # The first start builds Prefect's database.
    run(spec, "--engine", "prefect", env=home)
    empty, local, tracked = in_turns(
        repeats,
        lambda: timed(*EMPTY_FLOW, env=home).seconds,
        lambda: run(spec).seconds,
        lambda: run(spec, "--engine", "prefect", env=home).seconds,
    )
    added = tracked - local
    yield (
        "What Prefect adds to the demo",
        f"{added:.1f} s",
        f"an empty flow, {empty:.1f} s",
        f"{added - empty:+.1f} s",
        "at most +2 s",
    )
    warehouse = ["--warehouse", spec.with_suffix(".duckdb")]
    for words in (["--help"], ["validate", spec], ["runs", *warehouse], ["show", "latest", *warehouse]):
        (seconds,) = in_turns(repeats, lambda words=words: timed(*HALFWIDTH, *words).seconds)
        yield f"`{words[0]}`", f"{seconds:.2f} s", "", "", "at most 0.7 s"


def scale(folder, repeats):
    write_study(folder / "one.csv")
    write_study(folder / "ten.csv", scenarios=100)
    specs = [write_spec(folder / f"{name}.yaml", f"{name}.csv") for name in ("one", "ten")]
    timings = [[run(spec) for spec in specs] for _ in range(min(repeats, 3))]
    one, ten = (median(timing.seconds for timing in column) for column in zip(*timings, strict=True))
    peak = max(large.peak_bytes for _, large in timings)
    yield (
        "Ten times the study",
        f"{ten:.1f} s",
        f"the study, {one:.2f} s",
        f"{ten / one:.1f} times its time",
        "at most 12",
    )
    yield "Its peak memory", f"{peak / 1e9:.2f} GB", "", "", "under 2 GB"


PARTS = {part.__name__: part for part in (series, study, small, commands, scale)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help=f"any of {', '.join(PARTS)}; with none, all, and the page is rewritten"
    )
    parser.add_argument("--repeats", type=int, default=3)
    given, rows = parser.parse_args(), []
    for name in given.parts or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            rows += PARTS[name](Path(scratch), given.repeats)
    publish("performance.md", "speed", [HEADER, *rows], write=not given.parts)
