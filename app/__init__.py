"""Output analysis for stochastic simulations."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from halfwidth.analysis import analyze as analyze
    from halfwidth.analysis import open_run as open_run
    from halfwidth.analysis import run as run
    from halfwidth.estimation import estimate_mean as estimate_mean
    from halfwidth.outcome import Run as Run
    from halfwidth.selection import select_best as select_best
    from halfwidth.sequential import run_until as run_until
    from halfwidth.warehouse.errors import HalfwidthError as HalfwidthError

__version__ = "0.1.0"

# Names load on first use, so that `estimate_mean` never pays for Prefect or DuckDB.
_MODULES = {
    "HalfwidthError": "halfwidth.warehouse.errors",
    "Run": "halfwidth.outcome",
    "analyze": "halfwidth.analysis",
    "estimate_mean": "halfwidth.estimation",
    "open_run": "halfwidth.analysis",
    "run": "halfwidth.analysis",
    "run_until": "halfwidth.sequential",
    "select_best": "halfwidth.selection",
}
__all__ = ["HalfwidthError", "Run", "analyze", "estimate_mean", "open_run", "run", "run_until", "select_best"]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'halfwidth' has no attribute {name!r}")
    found = getattr(import_module(_MODULES[name]), name)
    globals()[name] = found
    return found


def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULES})
