"""Where requests do their work, so that a slow page never delays a poll.

The console shares one interpreter with the pollers, and Python runs one thread at a time. A lane therefore does one
request at a time, keeps a short queue, and after each request stands back while the rest of the daemon is busy.
"""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from monitor.web.errors import Refusal

T = TypeVar("T")

LONGEST_QUEUE = 32
_REST_PER_WORK = 5  # on a busy daemon a lane takes at most a sixth of the time
_GLANCE_S = 0.02  # longer than a tick of Windows' CPU clock
_BUSY_SHARE = 0.4


class Lane:
    def __init__(self, name: str) -> None:
        self._thread = ThreadPoolExecutor(1, f"console-{name}")
        self._waiting = 0
        self._rest_until = 0.0

    async def run(self, work: Callable[[], T]) -> T:
        if self._waiting >= LONGEST_QUEUE:
            raise Refusal(503, "The console is busy. Try again in a moment.", {"Retry-After": "2"})
        self._waiting += 1
        try:
            return await asyncio.wrap_future(self._thread.submit(self._take_turn, work))
        finally:
            self._waiting -= 1

    def close(self) -> None:
        """Returns once no request uses the store any more."""
        self._thread.shutdown(cancel_futures=True)

    def _take_turn(self, work: Callable[[], T]) -> T:
        while self._rest_until - time.monotonic() > _GLANCE_S and _daemon_is_busy():
            pass
        began = time.thread_time()
        try:
            return work()
        finally:
            self._rest_until = time.monotonic() + _REST_PER_WORK * (time.thread_time() - began)


def _daemon_is_busy() -> bool:
    began = time.process_time()
    time.sleep(_GLANCE_S)
    return time.process_time() - began > _BUSY_SHARE * _GLANCE_S
