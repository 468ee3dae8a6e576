"""The socket under paho: it moves bytes in bulk, and never holds more of a packet than a limit.

Left to itself paho makes four system calls a message, each a chance to lose the interpreter to a busy thread, and it
reads a packet whole, which MQTT allows to be 256 MB. Hanging up on such a packet would only bring it back.
"""

from __future__ import annotations

import contextlib
import socket
import ssl

_CHUNK = 1 << 17  # more than a TLS record, so that nothing decrypted is left where a selector cannot see it
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


def _encode_length(length: int) -> bytes:
    more, digit = divmod(length, 128)
    return bytes([digit | 128]) + _encode_length(more) if more else bytes([digit])


class Framer:
    """Cuts a byte stream into whole packets. One longer than `limit` is cut short, and its tail dropped as it comes."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._partial = bytearray()
        self._to_drop = 0

    def feed(self, data: bytes) -> bytearray:
        """The packets that `data` completes, end to end."""
        dropped = min(self._to_drop, len(data))
        self._to_drop -= dropped
        self._partial += data[dropped:]
        stream, whole, start = self._partial, bytearray(), 0
        while header := self._header(start):
            body, length = header
            kept = min(length, self._limit)
            if body + kept > len(stream):
                break
            if kept == length:
                whole += stream[start : body + kept]
            else:
                whole += stream[start : start + 1] + _encode_length(kept) + stream[body : body + kept]
            start = body + length
        self._to_drop += max(0, start - len(stream))
        del stream[:start]
        return whole

    def _header(self, start: int) -> tuple[int, int] | None:
        """Where the body of the packet at `start` begins, and its length; None until its header has come."""
        length = 0
        for place, digit in enumerate(self._partial[start + 1 : start + 5]):
            length |= (digit & 127) << (7 * place)
            if digit < 128:
                return start + place + 2, length
            if place == 3:
                raise ConnectionError("what it sends is not MQTT")
        return None


class Wire:
    """What paho takes for its socket. `recv` and `send` touch only memory; `fill` and `flush` do the real work."""

    def __init__(self, real: socket.socket, packet_limit: int) -> None:
        real.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # acknowledgements are small, and waited for
        self._real = real
        self._framer = Framer(packet_limit)
        self.incoming = bytearray()
        self.outgoing = bytearray()

    def fill(self) -> None:
        try:
            data = self._real.recv(_CHUNK)
        except _WOULD_BLOCK:
            return
        if not data:
            raise ConnectionError("it closed the connection")
        self.incoming += self._framer.feed(data)

    def flush(self) -> None:
        try:
            while self.outgoing:
                del self.outgoing[: self._real.send(self.outgoing[:_CHUNK])]
        except _WOULD_BLOCK:
            return

    def recv(self, buffer_size: int) -> bytes:
        data = self.incoming[:buffer_size]
        if not data:
            raise BlockingIOError
        del self.incoming[:buffer_size]
        return bytes(data)

    def send(self, buffer: bytes | bytearray) -> int:
        self.outgoing += buffer
        return len(buffer)

    def close(self) -> None:
        """Send what can go at once, such as the last acknowledgements and the goodbye, and close."""
        with self._real, contextlib.suppress(OSError):
            self.flush()

    def fileno(self) -> int:
        return self._real.fileno()

    def setblocking(self, flag: bool) -> None:
        self._real.setblocking(flag)
