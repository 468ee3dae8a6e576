"""Polling one device, and learning which requests it will answer."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from monitor.collectors.modbus.errors import NoReply, Refused, Unavailable
from monitor.collectors.modbus.link import Link
from monitor.collectors.modbus.plan import Block, Tap, plan
from monitor.collectors.problems import Problems
from monitor.config.modbus import ModbusConnection
from monitor.model.readings import Reading

_SILENCES_OF_THE_DEAD = 2  # one lost frame is ordinary on a radio
_SILENCES_OF_A_REFUSAL = 3
_LONGEST_REST = 60.0
_MERGE_AGAIN_AFTER = 6 * 3600.0  # what caused a split may have passed


@dataclass(slots=True, eq=False)
class _Duty:
    block: Block
    ignored: int = 0  # times in a row that it got no reply while other requests did
    rest: float = 0.0  # how long it is left alone after its next refusal
    due: float = -math.inf


class Device:
    def __init__(self, taps: Sequence[Tap], connection: ModbusConnection, link: Link, problems: Problems) -> None:
        self.heard = False  # whether its latest poll showed the line to work
        self._name = f"device {taps[0].point.device}"
        self._taps, self._connection, self._link, self._problems = deque(taps), connection, link, problems
        self._duties: list[_Duty] = []
        self._merge_at = -math.inf
        self._silences = 0  # polls in a row without an answer
        self._unsure = False  # the latest request got no reply

    @property
    def dead(self) -> bool:
        return self._silences >= _SILENCES_OF_THE_DEAD

    async def poll(self, readings: list[Reading]) -> None:
        """Add what can be read to `readings`. It costs at most one timeout, and raises only LineDown."""
        now = time.monotonic()
        if now >= self._merge_at:
            self._duties = [_Duty(block) for block in plan(self._taps, self._connection)]
            self._merge_at = math.inf
        waiting = deque([duty for duty in self._duties if duty.due <= now])
        answered = False
        try:
            if self._unsure:
                await self._probe()
                answered = True
            while waiting:
                await self._read(waiting, readings, answered)
                answered = True
        except NoReply as error:
            self._unsure = True
            if not answered:
                self._note_silence(error)
                return
        else:
            self._unsure = False
        self.heard = True
        self._silences = 0
        if self._problems.standing:
            self._problems.clear(self._name)

    async def _probe(self) -> None:
        """Ask for a single point. That tells a dead device from one that ignores a request."""
        try:
            await self._link.read(self._taps[0].request)
        except Refused:
            pass  # that is an answer too
        except NoReply:
            self._taps.rotate(-1)
            raise

    async def _read(self, waiting: deque[_Duty], readings: list[Reading], answered: bool) -> None:
        duty = waiting.popleft()
        try:
            data = await self._link.read(duty.block.request)
        except Refused as error:
            waiting.extend(self._give_way(duty, error))
        except NoReply as error:
            self._duties.remove(duty)
            self._duties.append(duty)  # so that it keeps no other request waiting
            if answered:
                self._note_ignored(duty, error)
            raise
        else:
            readings += duty.block.readings(data, time.time())
            duty.ignored = 0
            if self._problems.standing:
                self._note_recovery(duty)

    def _give_way(self, duty: _Duty, error: Exception) -> list[_Duty]:
        """Split a request that the device will not answer, or rest it if it cannot be split. Returns the parts."""
        parts = [_Duty(half) for half in duty.block.halves()]
        now = time.monotonic()
        if parts:
            self._duties.remove(duty)
            self._duties += parts
            self._merge_at = min(self._merge_at, now + _MERGE_AGAIN_AFTER)
            return parts
        duty.due = now + duty.rest
        duty.rest = min(_LONGEST_REST, 2 * duty.rest or self._connection.period)
        for tap in duty.block.taps:
            self._problems.note(
                self._name_of(tap), "refused", f"{error}; {tap.point.hint}" if tap.point.hint else str(error)
            )
        return []

    def _note_ignored(self, duty: _Duty, error: NoReply) -> None:
        duty.ignored += 1
        if duty.ignored < _SILENCES_OF_A_REFUSAL:
            self._problems.count(f"{self._name} {duty.block.request}", str(error))
        else:
            self._give_way(
                duty, NoReply(f"{error}, though others are answered. Check the address, or set request_pause")
            )

    def _note_silence(self, error: NoReply) -> None:
        self.heard = isinstance(error, Unavailable)
        self._silences += 1
        if self.dead:
            self._problems.note(self._name, "silent", str(error))
        else:
            self._problems.count(self._name, str(error))

    def _note_recovery(self, duty: _Duty) -> None:
        for tap in duty.block.taps:
            if self._problems.clear(self._name_of(tap)):
                self._merge_at = -math.inf

    def _name_of(self, tap: Tap) -> str:
        return f"{tap.station} {tap.tag} at {self._name} {tap.request}"
