"""One open socket or serial port, and one request on it at a time.

pymodbus builds the frames and drives the serial port. Its client is not used, as it takes a late reply for the next
request's, does not say why a connection failed, and waits out the timeout on one that has closed.
"""

from __future__ import annotations

import asyncio
from abc import ABC, abstractmethod
from functools import cache
from typing import NamedTuple, cast

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.bit_message import ReadCoilsRequest, ReadDiscreteInputsRequest
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from monitor.collectors.modbus.errors import NoReply
from monitor.collectors.modbus.plan import Request
from monitor.config.modbus import Table

# The only requests that Wetwell can make. None of them writes.
_READS: dict[Table, type[ModbusPDU]] = {
    "coil": ReadCoilsRequest,
    "discrete": ReadDiscreteInputsRequest,
    "holding": ReadHoldingRegistersRequest,
    "input": ReadInputRegistersRequest,
}
_TCP = FramerSocket(DecodePDU(is_server=False))
_RTU = FramerRTU(DecodePDU(is_server=False))
_LONGEST_FRAME = 260
EXCEPTION_FLAG = 0x80


@cache
def _request_pdu(table: Table, address: int, length: int) -> bytes:
    request = _READS[table](address=address, count=length)
    return bytes([request.function_code]) + _TCP.decoder.encode(request)


class Reply(NamedTuple):
    pdu: bytes  # the function code, then a byte count and the data, or an exception code
    proven: bool  # it bears the request's transaction id, so it cannot be a late reply to another


class Wire(asyncio.BufferedProtocol, ABC):
    """Passes over every frame but one from the device that was asked, with the function that was asked."""

    def __init__(self) -> None:
        self.open = True
        self.arrivals = 0  # counts whatever comes in, asked for or not
        self._loop = asyncio.get_running_loop()
        self._transport: asyncio.WriteTransport
        # Without a buffer of ours, asyncio allocates 256 kB for every read.
        self._inlet = memoryview(bytearray(2 * _LONGEST_FRAME))
        self._received = b""
        self._reply: asyncio.Future[Reply] | None = None
        self._device = self._function = 0

    async def exchange(self, request: Request, timeout: float) -> Reply:
        pdu = _request_pdu(request.table, request.address, request.length)
        self._device, self._function = request.device, pdu[0]
        self._reply = self._loop.create_future()
        timer = self._loop.call_later(timeout, self._time_out, timeout)
        try:
            self._transport.write(self._frame(pdu))
            return await self._reply
        finally:
            timer.cancel()
            self._reply = None

    def close(self) -> None:
        if self.open:
            self.open = False
            self._transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.WriteTransport, transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self.open = False
        self._fail("the connection was closed before a reply came")

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._inlet

    def buffer_updated(self, nbytes: int) -> None:
        self.data_received(bytes(self._inlet[:nbytes]))

    def data_received(self, data: bytes) -> None:
        self.arrivals += 1
        self._received += data
        if (reply := self._find_reply()) and self._reply and not self._reply.done():
            self._reply.set_result(reply)

    def _time_out(self, timeout: float) -> None:
        instead = self._what_came()
        self._fail(f"no reply in {timeout:.3g} s" + (f"; {instead}" if instead else ""))

    def _fail(self, why: str) -> None:
        if self._reply and not self._reply.done():
            self._reply.set_exception(NoReply(why))

    @abstractmethod
    def _frame(self, pdu: bytes) -> bytes:
        """Begin a new exchange, and give the bytes to send."""

    @abstractmethod
    def _find_reply(self) -> Reply | None: ...

    @abstractmethod
    def _what_came(self) -> str | None:
        """What arrived in place of the reply, as a clue to a wrong setting."""


class TcpWire(Wire):
    _transaction = 0
    _stray: str | None = None

    def _frame(self, pdu: bytes) -> bytes:
        self._transaction = _TCP.next_transaction_id(self._transaction)
        self._stray = None
        return _TCP.encode(pdu, self._device, self._transaction)

    def _find_reply(self) -> Reply | None:
        found = None
        while len(self._received) >= _TCP.MIN_SIZE:
            if self._received[2:5] != b"\0\0\0" or self._received[5] < 3:
                self._fail("the reply is not Modbus TCP. Check the port, or try type: modbus_rtu_tcp")
                self.close()  # there is no telling where the next frame begins
                break
            used, device, transaction, pdu = _TCP.decode(self._received)
            if not used:
                break
            self._received = self._received[used:]
            if transaction not in (0, self._transaction):  # some devices always send 0
                self._stray = "a reply to an earlier request came instead, so try a longer timeout"
            elif device != self._device:
                self._stray = f"device {device} answered instead"
            elif pdu[0] & ~EXCEPTION_FLAG != self._function:
                self._stray = "a reply for another table came instead"
            else:
                found = Reply(pdu, proven=transaction != 0)
        return found

    def _what_came(self) -> str | None:
        return "the reply was cut short" if self._received else self._stray


class RtuWire(Wire):
    """Adapters and gateways lose the silences between frames, so a reply is found by its first bytes and its CRC."""

    _sent = b""

    def _frame(self, pdu: bytes) -> bytes:
        self._received = b""
        self._sent = _RTU.encode(pdu, self._device, 0)
        return self._sent

    def _find_reply(self) -> Reply | None:
        # Two-wire adapters may hear their own request.
        data = self._received = self._received.removeprefix(self._sent)[-4 * _LONGEST_FRAME :]
        start = -1
        while (start := data.find(self._device, start + 1, len(data) - 4)) >= 0:
            if data[start + 1] & ~EXCEPTION_FLAG == self._function:
                end = start + 3 + (0 if data[start + 1] & EXCEPTION_FLAG else data[start + 2])
                if end + 2 <= len(data) and _RTU.check_CRC(data[start:end], int.from_bytes(data[end : end + 2])):
                    self._received = b""
                    return Reply(data[start + 1 : end], proven=False)
        return None

    def _what_came(self) -> str | None:
        data = self._received
        if len(data) > 4 and _RTU.check_CRC(data[:-2], int.from_bytes(data[-2:])):
            return f"device {data[0]} answered function {data[1] & ~EXCEPTION_FLAG} instead"
        return f"{len(data)} garbled bytes came, so check the baud rate, parity and wiring" if data else None
