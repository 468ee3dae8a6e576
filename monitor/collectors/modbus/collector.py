"""Polling every device of one connection, for ever."""

from __future__ import annotations

import asyncio
import math
import time
import zlib
from collections import defaultdict
from collections.abc import Sequence

from monitor.collectors.base import Health, Sink
from monitor.collectors.modbus.device import Device
from monitor.collectors.modbus.errors import LineDown
from monitor.collectors.modbus.link import Link
from monitor.collectors.modbus.plan import Tap, taps_of
from monitor.collectors.problems import Problems
from monitor.config import Binding
from monitor.config.modbus import ModbusConnection
from monitor.model.backoff import Backoff
from monitor.model.readings import Reading

_LEAST_PAUSE = 0.002  # after a late poll; the store keeps only one reading of a tag in each millisecond
_SHARE_FOR_THE_DEAD = 0.1  # of the line's time, while any device on it lives
# Connections are spread over the period in steps this far apart. Those of one step share a wake-up of the process,
# which costs more than a poll does.
_STAGGER_STEP = 0.05


class ModbusCollector:
    def __init__(self, name: str, connection: ModbusConnection, bindings: Sequence[Binding]) -> None:
        self.health = Health(name)
        self._period = connection.period
        share = zlib.crc32(name.encode()) / 2**32
        self._phase = share * self._period // _STAGGER_STEP * _STAGGER_STEP
        self._link = Link(connection)
        self._problems = Problems(self.health)
        by_device: dict[int, list[Tap]] = defaultdict(list)
        for tap in taps_of(bindings):
            by_device[tap.point.device].append(tap)
        self._devices = [Device(taps, connection, self._link, self._problems) for taps in by_device.values()]
        self._backoff = Backoff.for_reconnecting(min(self._period, 1.0) / 2)
        self._probe_at = -math.inf

    async def run(self, sink: Sink) -> None:
        """Every period ends up in `health.polls` if it yielded a reading, and in `health.missed_polls` if not."""
        if not self._devices:
            await asyncio.Event().wait()
        try:
            await asyncio.sleep(self._phase % 1.0)  # the first poll does not wait for its turn in a long period
            turn = self._turn_now()
            while True:
                before = self.health.readings
                if self._backoff.failures < 2 or time.monotonic() >= self._backoff.retry_at:  # one is ordinary
                    await self._attempt(sink)
                self.health.polls += self.health.readings > before
                self.health.missed_polls += self.health.readings == before
                await asyncio.sleep(max(_LEAST_PAUSE, self._phase + (turn + 1) * self._period - time.monotonic()))
                overrun = max(0, self._turn_now() - turn - 1)
                self.health.missed_polls += overrun
                turn += 1 + overrun
        finally:
            self._link.close()
            self.health.connected = False

    def _turn_now(self) -> int:
        return math.floor((time.monotonic() - self._phase) / self._period + 1e-6)

    async def _attempt(self, sink: Sink) -> None:
        self.health.connected = await self._guarded_round(sink)
        if self.health.connected:
            self._backoff.succeeded()
            if self._problems.standing:
                self._problems.clear("connection")
                self._problems.clear("polling")
        else:
            self._link.close()  # a silent connection may be one that a modem or firewall has forgotten
            self._backoff.failed(time.monotonic())

    async def _guarded_round(self, sink: Sink) -> bool:
        try:
            return await self._round(sink)
        except LineDown as error:
            self._problems.note("connection", "down", str(error))
        except Exception as error:  # supervision: whatever goes wrong, polling must not end
            self._problems.note("polling", "failure", f"unexpected {error!r}", traceback=True)
        return False

    async def _round(self, sink: Sink) -> bool:
        """Give each living device one turn, then try the dead as time allows. Returns whether the line works."""
        living = [device for device in self._devices if not device.dead]
        dead = [device for device in self._devices if device.dead]
        heard = False
        for device in living:
            await self._poll(device, sink)
            heard |= device.heard
        for device in dead:
            began = time.monotonic()
            if living and began < self._probe_at:
                break
            self._devices.remove(device)
            self._devices.append(device)  # the dead take turns
            await self._poll(device, sink)
            heard |= device.heard
            if device.dead:
                self._probe_at = began + (time.monotonic() - began) / _SHARE_FOR_THE_DEAD
        return heard

    async def _poll(self, device: Device, sink: Sink) -> None:
        readings: list[Reading] = []
        try:
            await device.poll(readings)
        finally:
            if readings:
                sink.put(readings)
                self.health.readings += len(readings)
