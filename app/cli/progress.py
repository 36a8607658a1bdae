"""Progress on standard error: a live bar on a terminal, and an occasional line in a log."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from halfwidth.flows.progress import Progress

_FIRST_LINE_SECONDS = 2.0
_NEXT_LINE_SECONDS = 15.0


@contextmanager
def showing_progress() -> Iterator[Progress]:
    progress = _Bar() if sys.stderr.isatty() else _Lines()
    try:
        yield progress
    finally:
        progress.clear()


class _Bar(Progress):
    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        self._display = progress.Progress(
            progress.SpinnerColumn("line"),
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(compact=True),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._task: Any = None

    def stage(self, label: str, total: float | None = None) -> None:
        if self._task is not None:
            self._display.remove_task(self._task)
        self._task = self._display.add_task(label, total=total or None)
        self._display.start()

    def reach(self, done: float) -> None:
        if self._task is not None:
            self._display.update(self._task, completed=done)

    def clear(self) -> None:
        if self._task is not None:
            self._display.stop()
            self._display.remove_task(self._task)
            self._task = None


class _Lines(Progress):
    def __init__(self) -> None:
        self._over = threading.Event()
        self._done = 0.0

    def stage(self, label: str, total: float | None = None) -> None:
        self.clear()
        self._over, self._done = threading.Event(), 0.0
        threading.Thread(target=self._report, args=(label, total, self._over), daemon=True).start()

    def reach(self, done: float) -> None:
        self._done = done

    def clear(self) -> None:
        self._over.set()

    def _report(self, label: str, total: float | None, over: threading.Event) -> None:
        started, pause = time.monotonic(), _FIRST_LINE_SECONDS
        while not over.wait(pause):
            pause, line = _NEXT_LINE_SECONDS, f"{label}..."
            if total and 0 < self._done < total:
                left = (time.monotonic() - started) * (total / self._done - 1)
                line += f" {self._done / total:.0%}, about {left:,.0f} s left"
            print(line, file=sys.stderr, flush=True)
