"""Filling the gaps that are owed from the server's history, a few stations at a time."""

from __future__ import annotations

import asyncio
import math
import time
from collections.abc import Mapping, Sequence

import numpy as np
from asyncua import Client, ua

from monitor.collectors.base import Setup
from monitor.collectors.files.spool import Spool
from monitor.collectors.historian.outlet import Outlet, spooling
from monitor.collectors.historian.progress import Gap, Progress
from monitor.collectors.opcua import history
from monitor.collectors.opcua.session import FAILURES, reason
from monitor.collectors.opcua.values import value_of
from monitor.collectors.problems import Problems, log
from monitor.collectors.raw import Value, converter
from monitor.config.opcua import OpcUaConnection
from monitor.model.readings import Quality, Series

_SHORT_OUTAGE_S = 60.0  # through which a value may be taken to hold
_RETRY_S = 15.0
_SAVE_EVERY_S = 10.0
_TICK = 0.001


class Gaps:
    """`signals` are those of each station's key. `newest` is the time of each signal's last live reading."""

    def __init__(
        self,
        setup: Setup[OpcUaConnection],
        signals: Mapping[str, Sequence[int]],
        progress: Progress,
        outlet: Outlet,
        problems: Problems,
    ) -> None:
        self._setup, self._signals, self._progress = setup, signals, progress
        self._outlet, self._problems = outlet, problems
        self._told = False

    async def fill_for_ever(self, client: Client, nodes: Sequence[ua.NodeId], newest: Sequence[float]) -> None:
        saved = time.monotonic()
        await asyncio.sleep(2 * self._setup.connection.period)  # for each node's first value
        while True:
            if not self._progress.gaps:
                await asyncio.sleep(0.25)
                continue
            gap, began = self._progress.gaps[0], time.thread_time()
            gap.is_begun = True
            try:
                done = await self._fill_some(client, nodes, newest, gap)
            except FAILURES as error:
                text = f"{reason(error, self._setup.connection)}. Wetwell keeps trying"
                self._problems.note("the server's history", type(error).__name__, text)
                await asyncio.sleep(_RETRY_S)
                continue
            gap.stations = gap.stations[done:]
            if not gap.stations or time.monotonic() - saved > _SAVE_EVERY_S:
                self._progress.save()
                saved = time.monotonic()
            await asyncio.sleep(time.thread_time() - began)  # as long as it worked: Python runs one thread at a time

    async def _fill_some(self, client: Client, nodes: Sequence[ua.NodeId], newest: Sequence[float], gap: Gap) -> int:
        """The gap's first stations; returns how many. None is analyzed with only some of its signals."""
        count = max(1, history.NODES_AT_ONCE // len(self._signals[gap.stations[0]]))
        signals = [signal for key in gap.stations[:count] for signal in self._signals[key]]
        own, tolerance = [nodes[signal] for signal in signals], self._setup.connection.clock_tolerance
        start = gap.start if gap.is_first else gap.start - tolerance  # the server's clock may be behind ours
        converters = [converter(self._setup.bindings[signal].point.scaling()) for signal in signals]
        before = await history.last_before(client, own, start)
        last = [value_of(given, raw) if given else None for given, raw in zip(before, converters, strict=True)]
        with spooling() as spool:
            for signal, held in zip(signals, last, strict=True) if gap.is_first else ():
                if held:  # stamped just before the span, as a server's own bounding values are
                    self._add(spool, signal, [(start - _TICK, held)])
            async for index, page in history.pages(client, own, start, gap.end + tolerance):
                if page is None:
                    self._without_history(spool, signals[index], newest[signals[index]], gap)
                changes = []
                for at, given in page or ():
                    # A subscription gives only changes. Repeats here would teach the analysis to expect them.
                    if (value := value_of(given, converters[index])) != last[index]:
                        changes.append((at, value))
                    last[index] = value
                self._add(spool, signals[index], changes)
            spool.flush()
            for station in dict.fromkeys(self._setup.bindings[signal].station for signal in signals):
                for batch in spool.batches(station):
                    await asyncio.to_thread(self._outlet.add_history, station, batch)
        return count

    def _without_history(self, spool: Spool, signal: int, newest: float, gap: Gap) -> None:
        """If it changed meanwhile, it may have changed often, so its earlier value must not be held through the gap."""
        if not self._told:
            tag = self._setup.bindings[signal].signal.tag
            log.info("%s: the server gives no history of %s, so gaps in it cannot be filled", self._setup.name, tag)
            self._told = True
        if not gap.is_first and gap.end - gap.start > _SHORT_OUTAGE_S and not 0 < newest <= gap.start:
            self._add(spool, signal, [(gap.start + _TICK, (math.nan, Quality.OFFLINE))])

    def _add(self, spool: Spool, signal: int, values: list[tuple[float, Value]]) -> None:
        table = np.array([(at, *value) for at, value in values], float).reshape(-1, 3)
        binding = self._setup.bindings[signal]
        spool.add(binding.station, binding.signal.tag, Series(table[:, 0], table[:, 1], table[:, 2].astype(np.uint8)))
