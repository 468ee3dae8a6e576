"""Fetches an address at a steady pace, so that something else notices when Wetwell has died."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable

import requests

from monitor.config.notify import Heartbeat

log = logging.getLogger(__name__)

_TIMEOUT_S = 10.0


def beat(heartbeat: Heartbeat, alive: Callable[[], bool], stop: threading.Event) -> None:
    last_failure = None
    while not stop.is_set():
        if not alive():
            stop.wait(min(1.0, heartbeat.period))
            continue
        failure = fetch(heartbeat)
        if failure and failure != last_failure:
            log.warning("The heartbeat was not delivered: %s. It will be tried again", failure)
        last_failure = failure
        stop.wait(heartbeat.period)


def fetch(heartbeat: Heartbeat) -> str | None:
    """What went wrong, if anything. It never quotes the address, which is a secret."""
    try:
        with requests.get(heartbeat.url.get_secret_value(), timeout=_TIMEOUT_S, stream=True) as reply:
            return None if reply.ok else f"the server answered with HTTP status {reply.status_code}"
    except (requests.RequestException, ValueError) as error:
        return f"the server could not be reached ({type(error).__name__})"
