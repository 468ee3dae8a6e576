"""Reads over one connection, opened on demand, that never take one request's reply for another's.

An RTU reply does not name its address, nor does one from a TCP device that ignores transaction ids. After a timeout
the reply may still come, and look just like the answer to a later request of the same size. So the link remembers
what each device owes, and believes no reply that could be one of those.
"""

from __future__ import annotations

import asyncio
import errno
import os
import sys

from pymodbus.transport.serialtransport import create_serial_connection

from monitor.collectors.modbus.errors import LineDown, NoReply, Refused, exception_reply
from monitor.collectors.modbus.plan import Request
from monitor.collectors.modbus.wire import EXCEPTION_FLAG, Reply, RtuWire, TcpWire, Wire
from monitor.config.modbus import ModbusConnection

if sys.platform == "win32":
    _OPEN_ERRORS = (OSError, ValueError)
else:
    import termios

    _OPEN_ERRORS = (OSError, ValueError, termios.error)  # pyserial lets the last through if a port rejects a setting

_ADVICE = {
    errno.ECONNREFUSED: "Check the port, and that the device has a free connection",
    errno.EMFILE: "Each connection is an open file: raise the limit (ulimit -n, or LimitNOFILE in systemd)",
    errno.ENOENT: "Check the port's name, and that the adapter is plugged in",
    errno.EACCES: "Give this user access to the port (on Debian, add it to the group dialout)",
    errno.EAGAIN: "Another program has the port; stop it first",
}
_BITS_IN_CHARACTER = 11
_FRAMING_BYTES = 13  # a request, and what surrounds the data of its reply
_SETTLING_ROUNDS = 5


class Link:
    def __init__(self, connection: ModbusConnection) -> None:
        self._connection = connection
        self._wire: Wire | None = None
        self._owed: dict[int, set[Request]] = {}  # by device
        serial = connection.type == "modbus_rtu"
        self._character_time = _BITS_IN_CHARACTER / connection.baud_rate if serial else 0.0
        # RTU parts frames by 3.5 characters of silence, and by no less than 1.75 ms.
        self._pause = max(connection.request_pause, 3.5 * self._character_time, 0.00175 if serial else 0.0)
        self._free_at = 0.0

    async def read(self, request: Request) -> bytes:
        """The data of the reply, of exactly the size asked for. Raises a ReadError."""
        reply = await self._ask(request)
        if request.device in self._owed and self._in_doubt(request, reply):
            await self._settle(request)
            reply = await self._ask(request)
        if _is_sound(request, reply):
            return reply.pdu[2:]
        if reply.pdu[0] & EXCEPTION_FLAG:
            raise exception_reply(reply.pdu[1])
        if not reply.proven:
            self._owe(request)
        raise Refused(f"the reply has the wrong length ({len(reply.pdu) - 2} bytes of data, not {request.reply_size})")

    def close(self) -> None:
        if self._wire:
            self._wire.close()

    def _owe(self, request: Request) -> None:
        self._owed.setdefault(request.device, set()).add(request)

    def _in_doubt(self, request: Request, reply: Reply) -> bool:
        sound = _is_sound(request, reply)
        alike = {
            owed
            for owed in self._owed[request.device]
            if owed.table == request.table and (not sound or owed.reply_size == request.reply_size)
        }
        if reply.proven or not alike:
            del self._owed[request.device]  # a device answers in order, so nothing earlier is still to come
            return False
        return alike != {request}

    async def _settle(self, request: Request) -> None:
        """Let late replies drain away, and start afresh."""
        assert self._wire
        self._owe(request)
        for _ in range(_SETTLING_ROUNDS):
            before = self._wire.arrivals
            await asyncio.sleep(self._connection.timeout)
            if self._wire.arrivals == before:
                del self._owed[request.device]
                self.close()
                return
        raise NoReply("data keeps arriving that was not requested. Check that there is no second master on the line")

    async def _ask(self, request: Request) -> Reply:
        if self._wire and self._wire.open:
            try:
                return await self._exchange(self._wire, request)
            except NoReply:
                # Devices close connections that are idle, or after each reply, and our request may have crossed that.
                if self._wire.open:
                    raise
        self._wire = await self._open()
        self._free_at = max(self._free_at, asyncio.get_running_loop().time() + self._connection.connect_pause)
        return await self._exchange(self._wire, request)

    async def _exchange(self, wire: Wire, request: Request) -> Reply:
        if self._free_at:
            await asyncio.sleep(self._free_at - asyncio.get_running_loop().time())
        if not wire.open:
            raise NoReply("the connection was closed at once. Check that the device has a free connection")
        try:
            on_the_line = (_FRAMING_BYTES + request.reply_size) * self._character_time
            return await wire.exchange(request, self._connection.timeout + on_the_line)
        except NoReply:
            self._owe(request)
            raise
        finally:
            self._free_at = self._pause and asyncio.get_running_loop().time() + self._pause

    async def _open(self) -> Wire:
        connection = self._connection
        wire = TcpWire() if connection.type == "modbus_tcp" else RtuWire()
        loop = asyncio.get_running_loop()
        try:
            if connection.host:
                async with asyncio.timeout(connection.timeout):
                    await loop.create_connection(lambda: wire, connection.host, int(connection.port))
            else:
                settings = (connection.baud_rate, 8, connection.parity[0].upper(), connection.stop_bits)
                transport, _ = await create_serial_connection(loop, lambda: wire, connection.port, *settings)
                wire.connection_made(transport)  # pymodbus says so only later
        except _OPEN_ERRORS as error:
            raise LineDown(f"cannot open {connection.endpoint}: {_explain(error)}") from error
        return wire


def _is_sound(request: Request, reply: Reply) -> bool:
    pdu = reply.pdu
    return len(pdu) - 2 == pdu[1] == request.reply_size and not pdu[0] & EXCEPTION_FLAG


def _explain(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "no answer within the timeout. Check the address and the network"
    if not isinstance(error, OSError):
        return f"these settings are not accepted ({error}). Correct them"
    if error.errno in _ADVICE:
        return f"{os.strerror(error.errno).lower()}. {_ADVICE[error.errno]}"
    return error.strerror or str(error)
