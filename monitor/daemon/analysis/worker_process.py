"""A large fleet's analysis in a process of its own, so that it has a core and delays no poll.

It is the same `Analysis`, on its own connection to the store. So an alarm and its pages are still one commit, and a
worker that dies is made good as a killed daemon is. Only the station file, the clock and news of its health cross over.
"""

from __future__ import annotations

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from queue import Empty, SimpleQueue
from typing import Any

from monitor.config import Config
from monitor.daemon.analysis import PART
from monitor.daemon.process.tuning import tune_memory
from monitor.daemon.supervision import Worker
from monitor.model.errors import WorkError
from monitor.store import Store
from monitor.store.runtime import Runtime
from monitor.workers.child import Child, Ended, Inbox, Parent

LARGE_FLEET = 200  # stations. A smaller one is analyzed in two seconds of each minute, and is spared the memory
_TICK_S = 0.05
_HUNG_S = 180.0  # longer than a reload that changes every station
_FAREWELL_S = 25.0  # the analysis takes 20 s at most for its snapshots

_News = tuple[str, tuple[Any, ...]]  # "log", or a method of Runtime, and its arguments


@dataclass(frozen=True, slots=True)
class _Order:
    """The worker answers each with its news."""

    complete_until: float
    config: Config | None  # if it has changed
    log_level: int
    stop: bool


class AnalysisProcess:
    """Takes the place of `Analysis`. `run` raises if the worker dies or hangs, and may be called again."""

    def __init__(self, store: Store, runtime: Runtime, complete_until: Callable[[], float]) -> None:
        self._store, self._runtime, self._complete_until = store, runtime, complete_until
        self._changed = threading.Condition()
        self._wanted: Config | None = None
        self._taken: Config | None = None  # by the worker that is running
        self._running = False
        runtime.beat(PART)  # so that a worker that never starts is missed too

    def configure(self, config: Config) -> None:
        """Returns once no replay can be made with the old station file."""
        self._store.declare(config.stations)
        with self._changed:
            self._wanted = replace(config, connections={}, bindings={})
            self._changed.wait_for(lambda: self._taken is self._wanted or not self._running)

    def run(self, stop: threading.Event) -> None:
        inbox: Inbox = SimpleQueue()
        self._note(None, running=True)
        try:
            with Child(_serve, inbox) as child:
                self._attend(child, inbox, stop)
        finally:
            self._note(None, running=False)

    def _attend(self, child: Child, inbox: Inbox, stop: threading.Event) -> None:
        heard, stopping = time.monotonic(), False
        while not stopping:
            stopping, config = stop.wait(_TICK_S), self._wanted
            level = logging.getLogger("monitor").getEffectiveLevel()
            child.send(_Order(self._complete_until(), None if config is self._taken else config, level, stopping))
            try:
                _, news = inbox.get(timeout=_FAREWELL_S if stopping else _HUNG_S)
            except Empty:
                break
            if isinstance(news, Ended):
                raise WorkError(
                    f"The analysis process {news}, and is being restarted. Check that memory has not run out."
                )
            self._note(config, running=True)
            for name, arguments in news:
                (_log if name == "log" else getattr(self._runtime, name))(*arguments)
                heard = time.monotonic() if name == "beat" else heard
            if time.monotonic() - heard > _HUNG_S:
                break
        if not stopping:
            raise WorkError("The analysis process has stopped responding, and is being restarted.")

    def _note(self, taken: Config | None, running: bool) -> None:
        with self._changed:
            self._taken, self._running = taken, running
            self._changed.notify_all()


def _log(logger: str, level: int, text: str) -> None:
    """Through the daemon's own log, which strikes out secrets."""
    logging.getLogger(logger).log(level, "%s", text)


class _Reporter(Runtime, logging.Handler):
    """The worker's runtime and log, which both gather news for the daemon."""

    def __init__(self) -> None:
        Runtime.__init__(self)
        logging.Handler.__init__(self)
        self._news: deque[_News] = deque()
        logging.getLogger().addHandler(self)
        logging.getLogger(Runtime.__module__).disabled = True  # the daemon's runtime logs the faults

    def news(self) -> list[_News]:
        return [self._news.popleft() for _ in range(len(self._news))]

    def emit(self, record: logging.LogRecord) -> None:
        self._news.append(("log", (record.name, record.levelno, self.format(record))))

    def count(self, name: str, amount: int = 1) -> None:
        self._news.append(("count", (name, amount)))

    def fault(self, part: str, message: str) -> None:
        super().fault(part, message)
        self._news.append(("fault", (part, message)))

    def recovered(self, part: str) -> None:
        super().recovered(part)
        self._news.append(("recovered", (part,)))

    def analyzed(self, station: str, until: float) -> None:
        self._news.append(("analyzed", (station, until)))

    def beat(self, part: str) -> None:
        self._news.append(("beat", (part,)))


def _serve(parent: Parent) -> None:
    from monitor.daemon.analysis.scheduler import Analysis

    reporter = _Reporter()
    order: _Order = parent.receive()
    assert order.config
    logging.getLogger("monitor").setLevel(order.log_level)
    tune_memory()
    power_loss = order.config.store.survive_power_loss
    with Store.open(order.config.data_dir, create=False, survive_power_loss=power_loss) as store:
        analysis = Analysis(store, reporter, lambda: order.complete_until, shares_interpreter=False)
        analysis.configure(order.config)
        thread = Worker(PART, analysis.run, reporter)
        while not order.stop:
            parent.send(reporter.news())
            order = parent.receive()
            if order.config:
                reporter.forget_faults()
                analysis.configure(order.config)
        thread.stop()
    parent.send(reporter.news())
