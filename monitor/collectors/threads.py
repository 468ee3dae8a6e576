"""Collecting on a thread, for a source that blocks or takes long to decode, so that it delays no other."""

from __future__ import annotations

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

_T = TypeVar("_T")
_STOP_S = 2.0


def started(name: str, work: Callable[[], _T]) -> Future[_T]:
    """On a daemon thread, as a name lookup or a driver cannot be interrupted, and must not hold up the exit."""
    ended: Future[_T] = Future()
    ended.set_running_or_notify_cancel()

    def run() -> None:
        try:
            ended.set_result(work())
        except Exception as error:  # handed to whoever waits
            ended.set_exception(error)

    threading.Thread(target=run, name=name, daemon=True).start()
    return ended


async def until_cancelled(
    name: str, work: Callable[[threading.Event], None], wake: Callable[[], None] = lambda: None
) -> None:
    """Runs `work(stop)`. When the task is cancelled, `stop` is set and `wake` is called."""
    stop = threading.Event()
    ended = asyncio.wrap_future(started(name, lambda: work(stop)))
    try:
        await asyncio.shield(ended)
    finally:
        stop.set()
        wake()
        await asyncio.wait([ended], timeout=_STOP_S)
        ended.cancel()
