"""Live stations behind a Modbus TCP server on loopback. Each is a device, and each signal a float32 input."""

from __future__ import annotations

import asyncio
import struct
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any, Self

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from monitor.model.station import Signal, Station
from monitor.simulator.live import LiveStation

HOST = "127.0.0.1"


class ModbusStations:
    """Serves on a free port for the length of a `with` block."""

    def __init__(self, stations: Sequence[LiveStation]) -> None:
        self._stations = stations
        self._listening: Future[ModbusTcpServer] = Future()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), name="simulator", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        self._listening.result()
        return self

    def __exit__(self, *_: object) -> None:
        server = self._listening.result()
        server.loop.call_soon_threadsafe(server.serving.set_result, True)
        self._thread.join()

    @property
    def port(self) -> int:
        listener: Any = self._listening.result().transport
        return int(listener.sockets[0].getsockname()[1])

    def point(self, station: Station, signal: Signal) -> dict[str, Any]:
        """Where a signal lies, in the keys of a station file."""
        device = 1 + [live.station.id for live in self._stations].index(station.id)
        return {"device": device, "table": "input", "address": 2 * _tags(station).index(signal.tag), "type": "float32"}

    async def _serve(self) -> None:
        try:
            devices = [_device(number, live) for number, live in enumerate(self._stations, 1)]
            server = ModbusTcpServer(devices, address=(HOST, 0))
            await server.serve_forever(background=True)
        except Exception as error:  # handed to the thread that waits in __enter__
            self._listening.set_exception(error)
            return
        self._listening.set_result(server)
        await server.serving
        server.close()


def _tags(station: Station) -> list[str]:
    return [signal.tag for _, _, signal in station.all_signals()]


def _device(number: int, live: LiveStation) -> SimDevice:
    tags = _tags(live.station)

    async def refresh(_code: int, _first: int, _address: int, _count: int, registers: list[int], _set: object) -> None:
        values = live.read(time.time())
        data = struct.pack(f">{len(tags)}f", *(values[tag] for tag in tags))
        registers[: 2 * len(tags)] = struct.unpack(f">{2 * len(tags)}H", data)

    return SimDevice(number, SimData(0, 2 * len(tags), 0, DataType.REGISTERS, readonly=True), action=refresh)
