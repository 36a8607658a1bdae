"""Tell a run that is still going from one whose process was killed before it could say so."""

import os
import platform
from collections.abc import Mapping
from typing import Any

# A process's start time shifts a little when the system clock is adjusted.
_START_TOLERANCE_SECONDS = 5.0


def this_process() -> dict[str, Any]:
    import psutil

    return {"host": platform.node(), "pid": os.getpid(), "started": psutil.Process().create_time()}


def has_ended(process: Mapping[str, Any]) -> bool:
    """False for a process on another machine, which cannot be seen from here."""
    import psutil

    if process["host"] != platform.node():
        return False
    try:
        found = psutil.Process(process["pid"])
        recycled = abs(found.create_time() - process["started"]) > _START_TOLERANCE_SECONDS
        return bool(recycled or found.status() == psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return True
    except psutil.AccessDenied:
        return False
