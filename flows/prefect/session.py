"""Point Prefect at the right server for a while, quietly, leaving the user's settings as they were."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from prefect import settings
from prefect.client.orchestration import get_client
from prefect.logging.handlers import PrefectConsoleHandler

from halfwidth.warehouse.errors import HalfwidthError

# Prefect's default of five waits a minute for a server that has died, on every call.
_RETRIES = 2


@contextmanager
def connected(own_url: str | None) -> Iterator[None]:
    """`own_url` is that of a server that we started; None means the user's."""
    updates: dict[Any, Any] = {settings.PREFECT_API_URL: own_url} if own_url else {}
    if own_url:
        _bypass_proxy_for_loopback()
    with settings.temporary_settings(updates, set_defaults={settings.PREFECT_CLIENT_MAX_RETRIES: _RETRIES}):
        if own_url is None and (fault := server_fault()):
            raise HalfwidthError(
                f"PREFECT_API_URL: no Prefect server answers at {settings.get_current_settings().api.url} "
                f"({fault}). Start it, unset the setting, or use `run --engine local`."
            )
        yield


def server_fault() -> str | None:
    with (
        settings.temporary_settings({settings.PREFECT_CLIENT_MAX_RETRIES: 0}),
        get_client(sync_client=True) as client,
    ):
        try:
            client.hello().raise_for_status()
        except Exception as error:
            return str(error).partition("\n")[0] or type(error).__name__
    return None


@contextmanager
def quiet() -> Iterator[None]:
    """Keep Prefect's log off the terminal, unless the user chose a level. The server still gets it."""
    handlers = _console_handlers() if "PREFECT_LOGGING_LEVEL" not in os.environ else set()
    mute = logging.Filter("no logger has this name")
    for handler in handlers:
        handler.addFilter(mute)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(mute)


def _console_handlers() -> set[logging.Handler]:
    loggers = [logging.root, *logging.root.manager.loggerDict.values()]
    handlers = (handler for logger in loggers for handler in getattr(logger, "handlers", ()))
    return {handler for handler in handlers if isinstance(handler, PrefectConsoleHandler)}


def _bypass_proxy_for_loopback() -> None:
    if any(name.lower() in ("http_proxy", "all_proxy") for name in os.environ):
        listed = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
        if "127.0.0.1" not in listed:
            os.environ["no_proxy"] = f"{listed},127.0.0.1".lstrip(",")
