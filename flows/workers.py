"""Where jobs run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Output = TypeVar("Output")


class Workers:
    """This process alone."""

    count = 1
    remote = False

    def run(self, work: Callable[[], Output]) -> Output:
        """Blocks until `work` is done. Several threads may call it at once."""
        return work()


@contextmanager
def open_workers(count: int, dask: str | None) -> Iterator[Workers]:
    yield Workers()
