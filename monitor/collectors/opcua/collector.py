"""Keeping a session with one server for ever, and noting what each outage leaves owed."""

from __future__ import annotations

import asyncio
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import cast

from monitor.collectors.base import Archive, Health, Setup, Sink
from monitor.collectors.historian.outlet import Outlet, Stopped
from monitor.collectors.historian.progress import Progress, by_station
from monitor.collectors.opcua.gaps import Gaps
from monitor.collectors.opcua.live import Live
from monitor.collectors.opcua.session import node_ids, session, written_nodes
from monitor.collectors.problems import Problems, log
from monitor.collectors.threads import until_cancelled
from monitor.config.opcua import OpcUaConnection, OpcUaPoint
from monitor.model.backoff import Backoff
from monitor.model.errors import WorkError

_TURN_S = 0.25
_MARK_EVERY_S = 5.0
_CHORES_EVERY_S = 30.0
_COMMIT_TIMEOUT = 60.0


@dataclass(slots=True)
class _Lot:
    put_at: float
    complete_until: float
    committed: threading.Event


class OpcUaCollector:
    def __init__(self, setup: Setup[OpcUaConnection], archive: Archive) -> None:
        self.health = Health(setup.name)
        self._setup, self._archive = setup, archive
        self._problems = Problems(self.health)
        stations = by_station(setup.bindings, setup.connection.read_back, lambda one: cast(OpcUaPoint, one.point).node)
        numbers = {id(binding): signal for signal, binding in enumerate(setup.bindings)}
        self._signals = {key: [numbers[id(binding)] for binding in own] for key, own in stations.items()}

    async def run(self, sink: Sink) -> None:
        await until_cancelled(f"opcua {self._setup.name}", partial(self._collect, sink))

    def _collect(self, sink: Sink, stop: threading.Event) -> None:
        progress, backoff = Progress(self._archive, list(self._signals)), Backoff.for_reconnecting(0.5)
        gaps = Gaps(
            self._setup, self._signals, progress, Outlet(sink, self._archive, self.health, stop), self._problems
        )
        while not stop.is_set():
            began = time.monotonic()
            try:
                with suppress(Stopped):
                    asyncio.run(self._attempt(sink, stop, progress, gaps))  # a loop of its own leaves no task behind
            except WorkError as error:
                text = f"{error}. Wetwell keeps trying"
                self._problems.note(f"the server at {self._setup.connection.url}", text[:40], text)
            finally:
                self.health.connected = False
            if time.monotonic() - began > _CHORES_EVERY_S:
                backoff.succeeded()
            stop.wait(backoff.failed(time.monotonic()))

    async def _attempt(self, sink: Sink, stop: threading.Event, progress: Progress, gaps: Gaps) -> None:
        async with session(self._setup) as client:
            nodes = await node_ids(client, written_nodes(self._setup))
            live = Live(client, self._setup, nodes, self._problems)
            await live.subscribe()
            if stop.is_set():
                return
            now = time.time()
            progress.resume(now, now - self._setup.connection.read_back)
            self.health.connected = True
            log.info("%s: connected", self.health.connection)
            tasks = [
                asyncio.create_task(self._store(live, sink, stop, progress)),
                asyncio.create_task(self._do_chores(live, progress)),
            ]
            tasks.append(asyncio.create_task(gaps.fill_for_ever(client, nodes, live.newest)))
            try:
                for ended in (await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED))[0]:
                    ended.result()
            finally:
                for task in tasks:
                    task.cancel()

    async def _store(self, live: Live, sink: Sink, stop: threading.Event, progress: Progress) -> None:
        """Progress moves only over what is committed, so whatever the store drops is part of the next gap."""
        waiting: deque[_Lot] = deque()
        marked, stored_until = time.monotonic(), progress.until or 0.0
        while not stop.is_set():
            readings, complete_until = live.take()
            waiting.append(lot := _Lot(time.monotonic(), complete_until, threading.Event()))
            if readings:
                sink.put(readings, lot.committed.set)
                self.health.readings += len(readings)
            else:
                lot.committed.set()
            if live.overflowed:
                self._problems.note(
                    "the server", "overflow", "its queue overflowed. Increase `queue_size` or `sampling`"
                )
                progress.owe(stored_until - _MARK_EVERY_S, time.time(), self._stations_of(live.overflowed))
                live.overflowed.clear()
            while waiting and waiting[0].committed.is_set():
                stored_until = waiting.popleft().complete_until
            if waiting and lot.put_at - waiting[0].put_at > _COMMIT_TIMEOUT:
                raise WorkError("readings cannot be stored now, and will be read from its history later")
            if lot.put_at - marked > _MARK_EVERY_S:
                marked = lot.put_at
                await asyncio.to_thread(progress.reached, stored_until)
            await asyncio.sleep(_TURN_S)

    async def _do_chores(self, live: Live, progress: Progress) -> None:
        """A server that has just started may not have all its nodes yet."""
        outage = min((gap.start for gap in progress.gaps), default=time.time())
        while True:
            await asyncio.sleep(_CHORES_EVERY_S)
            await live.confirm_unchanged()
            if found := await live.subscribe():
                progress.owe(outage, time.time(), self._stations_of(found), is_first=True)

    def _stations_of(self, signals: set[int]) -> list[str]:
        return [key for key, own in self._signals.items() if not signals.isdisjoint(own)]
