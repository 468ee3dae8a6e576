"""Every connection's collector, as tasks of one event loop in one thread."""

from __future__ import annotations

import asyncio
import threading
import time
from collections.abc import Collection

from monitor.collectors.base import Collector, Setup, Sink, source_of
from monitor.config import Config
from monitor.config.connection import Connection, Historian
from monitor.daemon.collection.archive import StoreArchive
from monitor.daemon.supervision import report, trial
from monitor.model.backoff import Backoff
from monitor.store import Store
from monitor.store.runtime import ConnectionHealth, Runtime

_PART = "collecting"
BEAT_S = 5.0
HISTORIAN_DOWN_S = 300.0  # as long as a station may be silent by default


class Collecting:
    def __init__(self, sink: Sink, runtime: Runtime, store: Store) -> None:
        self._sink, self._runtime, self._store = sink, runtime, store
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._recipes: dict[str, Setup[Connection] | None] = {}
        self._down_since: dict[str, float] = {}
        self._loop = asyncio.new_event_loop()
        self._loop.call_soon(self._beat)
        self._thread = threading.Thread(target=self._loop.run_forever, name=_PART, daemon=True)
        self._thread.start()

    def stop_changed(self, config: Config) -> None:
        """End the collectors that `config` would not make just as they are. The others miss no poll."""
        self._end([name for name, recipe in self._recipes.items() if recipe != _recipe(config, name)])

    def start_missing(self, config: Config) -> None:
        new: dict[str, Collector] = {}
        for name in [name for name in config.bindings if name not in self._recipes]:
            try:
                new[name] = self._make(config, name)
            except Exception as error:  # supervision: the other connections go on, and the next reload tries again
                report(self._runtime, f"connection {name}", error)
        self._recipes |= {name: _recipe(config, name) for name in new}
        self._runtime.health = self._runtime.health | {name: collector.health for name, collector in new.items()}

        async def start() -> None:
            self._tasks |= {name: asyncio.create_task(self._supervise(name, one)) for name, one in new.items()}

        asyncio.run_coroutine_threadsafe(start(), self._loop).result()

    def close(self) -> None:
        self._end(list(self._recipes))
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _end(self, names: Collection[str]) -> None:
        async def end() -> None:
            tasks = [self._tasks.pop(name) for name in names]
            for task in tasks:
                task.cancel()
            if tasks:
                await asyncio.wait(tasks, timeout=10)

        asyncio.run_coroutine_threadsafe(end(), self._loop).result()
        for name in names:
            del self._recipes[name]
            self._down_since.pop(name, None)
        self._runtime.health = {name: one for name, one in self._runtime.health.items() if name in self._recipes}

    def _make(self, config: Config, name: str) -> Collector:
        setup = Setup.of(config, name)
        return source_of(setup.connection).make_collector(setup, StoreArchive(self._store, self._runtime, name))

    async def _supervise(self, name: str, collector: Collector) -> None:
        part, backoff, proof = f"connection {name}", Backoff(), None
        while True:
            try:
                await collector.run(self._sink)
            except Exception as error:  # supervision: one connection's failure must end nothing else
                collector.health.errors += 1
                report(self._runtime, part, error)
            finally:
                if proof:
                    proof.cancel()
            backoff.failed(time.monotonic())
            await asyncio.sleep(backoff.retry_at - time.monotonic())
            proof = trial(self._runtime, part)

    def _beat(self) -> None:
        self._runtime.beat(_PART)
        self._loop.call_later(BEAT_S, self._beat)
        for name, health in self._runtime.health.items():
            if (setup := self._recipes.get(name)) and isinstance(setup.connection, Historian):
                self._watch_historian(name, health)

    def _watch_historian(self, name: str, health: ConnectionHealth) -> None:
        """Its stations' values hold through silence, so they would be slow to show that it is gone."""
        part, now = f"reading {name}", time.monotonic()
        if health.connected:
            self._down_since.pop(name, None)
            self._runtime.recovered(part)
        elif now - self._down_since.setdefault(name, now) > HISTORIAN_DOWN_S:
            self._runtime.fault(
                part, f"Nothing can be read from {name}, so its stations are not being monitored. {health.last_error}"
            )


def _recipe(config: Config, name: str) -> Setup[Connection] | None:
    return Setup.of(config, name) if name in config.bindings else None
