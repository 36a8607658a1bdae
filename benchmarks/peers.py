"""Other tools' 95% intervals for a steady-state mean. Each takes many runs and gives an interval or None."""

import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np

# pymbar tries every start by default, which takes quadratic time.
PYMBAR_STARTS = 50
CODA = """
suppressMessages(library(coda))
arguments <- commandArgs(trailingOnly = TRUE)
runs <- file(arguments[1], "rb")
while (length(x <- readBin(runs, "double", as.integer(arguments[2])))) {
  found <- tryCatch(heidel.diag(mcmc(x))[1, ], error = function(e) c(stest = 0))
  passed <- isTRUE(found[["stest"]] == 1)
  cat(if (passed) sprintf("%.17g %.17g", found[["mean"]], found[["halfwidth"]]) else "none", "\\n")
}
"""


def kim_convergence(runs):
    """MSER-5, then N-Skart on the rest. An error counts as declining to answer."""
    from kim_convergence.err import CRError
    from kim_convergence.ucl import mser_m, n_skart_ci

    for run in runs:
        try:
            with warnings.catch_warnings(action="ignore"):
                settled, cut = mser_m(run)
                yield n_skart_ci(run[cut:]) if settled else None
        except CRError:
            yield None


def pymbar(runs):
    """The start that leaves the most effective observations, and their normal interval."""
    from pymbar.timeseries import detect_equilibration

    for run in runs:
        cut, inefficiency, _ = detect_equilibration(run, nskip=len(run) // PYMBAR_STARTS)
        rest = run[cut:]
        half_width = 1.96 * rest.std(ddof=1) * np.sqrt(inefficiency / len(rest))
        yield rest.mean() - half_width, rest.mean() + half_width


def coda(runs):
    """R's heidel.diag, whenever its stationarity test passes. The runs must be of one length."""
    with tempfile.TemporaryDirectory() as folder:
        data, script = Path(folder) / "runs.bin", Path(folder) / "intervals.R"
        script.write_text(CODA, encoding="utf-8")
        with data.open("wb") as file:
            for run in runs:
                run.tofile(file)
        command = ["Rscript", script, data, str(len(run))]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    for line in printed.splitlines():
        if line.strip() == "none":
            yield None
        else:
            mean, half_width = map(float, line.split())
            yield mean - half_width, mean + half_width


PEERS = {"coda": coda, "pymbar": pymbar, "kim-convergence": kim_convergence}
