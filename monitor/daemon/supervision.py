"""Threads whose failures are counted, shown and retried."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable

from monitor.model.backoff import Backoff
from monitor.model.errors import InputError, WorkError
from monitor.store.runtime import Runtime

log = logging.getLogger(__name__)

_STEADY_S = 30.0  # a part that has run for this long since it failed works again


def report(runtime: Runtime, part: str, error: Exception) -> None:
    """Count a part's failure and raise its fault. One that nobody foresaw is logged once with its traceback."""
    runtime.count("failures")
    if isinstance(error, WorkError | InputError):
        runtime.fault(part, str(error))
        return
    if part not in runtime.faults():
        log.error("Unexpected failure in %s", part, exc_info=error)
    # The error's own text might quote a secret, and this message is paged.
    runtime.fault(part, f"Wetwell failed in {part} ({type(error).__name__}), and will try again. The log has details.")


def trial(runtime: Runtime, part: str) -> threading.Timer:
    """Clears the fault of a part that is being started again, unless it is cancelled first."""
    timer = threading.Timer(_STEADY_S, runtime.recovered, [part])
    timer.daemon = True
    timer.start()
    return timer


class Worker:
    """Calls `work(stop)` in a thread of its own, and again after each failure, until it is stopped."""

    def __init__(self, part: str, work: Callable[[threading.Event], None], runtime: Runtime) -> None:
        self.part, self._work, self._runtime = part, work, runtime
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name=part, daemon=True)
        self._thread.start()

    def ask_to_stop(self) -> None:
        self._stop.set()

    def stop(self, timeout: float = 30.0) -> None:
        self._stop.set()
        self._thread.join(timeout)
        if self._thread.is_alive():
            log.warning("Wetwell gave up waiting for %s to stop", self.part)

    def _run(self) -> None:
        backoff, proof = Backoff(), None
        while not self._stop.is_set():
            began = time.monotonic()
            try:
                self._work(self._stop)
                break
            except Exception as error:  # supervision: one part's failure must end nothing else
                if proof:
                    proof.cancel()
                if time.monotonic() - began > _STEADY_S:
                    backoff.succeeded()
                backoff.failed(time.monotonic())
                report(self._runtime, self.part, error)
            if not self._stop.wait(backoff.retry_at - time.monotonic()):
                proof = trial(self._runtime, self.part)
        if proof:
            proof.cancel()
