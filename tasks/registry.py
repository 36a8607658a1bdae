"""Find methods: `tasks/<task>/<method>.py`, or another package's `halfwidth.methods` entry point."""

import pkgutil
from functools import cache
from importlib import import_module
from typing import Any

from halfwidth.tasks.core.method import TASK_VALUES, Method

TASKS = tuple(TASK_VALUES)


@cache
def _own_modules(task: str) -> dict[str, str]:
    package = import_module(f"halfwidth.tasks.{task}")
    return {
        module.name.replace("_", "-"): f"{package.__name__}.{module.name}"
        for module in pkgutil.iter_modules(package.__path__)
        if not module.name.startswith("_")
    }


@cache
def _added_methods() -> dict[tuple[str, str], Method[Any]]:
    from importlib.metadata import entry_points

    methods = (point.load() for point in entry_points(group="halfwidth.methods"))
    return {(method.task, method.name): method for method in methods}


def method_names(task: str) -> list[str]:
    names = {*_own_modules(task), *(name for owner, name in _added_methods() if owner == task)}
    return sorted(names, key=lambda name: (name != "auto", name))


@cache
def find_method(task: str, name: str = "auto") -> Method[Any]:
    """Raises KeyError for an unknown method."""
    if task in TASKS and name in _own_modules(task):
        method: Method[Any] = import_module(_own_modules(task)[name]).METHOD
        return method
    return _added_methods()[task, name]


def all_methods() -> list[Method[Any]]:
    return [find_method(task, name) for task in TASKS for name in method_names(task)]
