"""Reading every point once, for commissioning."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from monitor.collectors.modbus.errors import LineDown, NoReply, ReadError
from monitor.collectors.modbus.link import Link
from monitor.collectors.modbus.plan import Block, Request, Tap, taps_of
from monitor.config import Binding
from monitor.config.modbus import ModbusConnection
from monitor.model.readings import Reading

_SILENCES_TO_GIVE_UP = 2
_REACH = range(-1, 5)  # the registers that a 64-bit value takes up if the address is off by one either way


@dataclass(slots=True)
class Sample:
    """What one point holds, or why that is unknown."""

    tap: Tap
    words: list[int] = field(default_factory=list)  # or the one bit
    reading: Reading | None = None
    error: str | None = None
    nearby: dict[int, int] = field(default_factory=dict)  # by address: its own and its neighbours', where readable


class _Surveyor:
    """Asks for each thing once, and gives up early on a device that has never answered."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._results: dict[Request, bytes | ReadError] = {}
        self._silences: Counter[int] = Counter()
        self._living: set[int] = set()
        self._given_up: dict[int, ReadError] = {}

    async def read(self, request: Request) -> bytes | ReadError:
        if request not in self._results:
            self._results[request] = self._given_up.get(request.device) or await self._ask(request)
        return self._results[request]

    async def _ask(self, request: Request) -> bytes | ReadError:
        device = request.device
        try:
            data = await self._link.read(request)
        except LineDown as error:
            self._given_up = dict.fromkeys(range(256), error)
            return error
        except NoReply as error:
            self._silences[device] += 1
            if device not in self._living and self._silences[device] >= _SILENCES_TO_GIVE_UP:
                self._given_up[device] = error
            return error
        except ReadError as error:
            self._living.add(device)
            return error
        self._living.add(device)
        return data

    async def sample(self, tap: Tap) -> Sample:
        data = await self.read(tap.request)
        if isinstance(data, ReadError):
            return Sample(tap, error=str(data))
        return Sample(tap, _cells(tap.request, data), Block([tap]).readings(data, time.time())[0])

    async def look_around(self, sample: Sample) -> None:
        own = sample.tap.request
        if own.device not in self._living:
            return
        sample.nearby = dict(enumerate(sample.words, own.address))
        for step in _REACH[:3] if own.of_bits else _REACH:
            # Some devices give a 32-bit value only whole, so a register that is refused alone is tried with its next.
            for length in (1,) if own.of_bits else (1, 2):
                request = own._replace(address=own.address + step, length=length)
                wanted = request.address not in sample.nearby and 0 <= request.address <= 65536 - length
                if wanted and isinstance(data := await self.read(request), bytes):
                    sample.nearby = dict(enumerate(_cells(request, data), request.address)) | sample.nearby


def _cells(request: Request, data: bytes) -> list[int]:
    return [data[0] & 1] if request.of_bits else [int.from_bytes(data[at : at + 2]) for at in range(0, len(data), 2)]


async def read_once(connection: ModbusConnection, bindings: Sequence[Binding], nearby: bool = False) -> list[Sample]:
    """One sample for each binding, in order. Each point is read alone, so that a failure is its own."""
    link = Link(connection)
    surveyor = _Surveyor(link)
    try:
        samples = [await surveyor.sample(tap) for tap in taps_of(bindings)]
        if nearby:
            for sample in samples:
                await surveyor.look_around(sample)
        return samples
    finally:
        link.close()
