"""The socket under paho: it moves bytes in bulk, and never holds more of a packet than a limit.

Left to itself paho makes four system calls a message, each a chance to lose the interpreter to a busy thread, and it
reads a packet whole, which MQTT allows to be 256 MB. Hanging up on such a packet would only bring it back.
Incoming messages are unpacked here too. We use none of their MQTT 5 properties, on which paho spends over half its
time, and for some of which it raises, so that one such message would end every connection.
"""

from __future__ import annotations

import contextlib
import socket
import ssl
from typing import NamedTuple

_CHUNK = 1 << 17  # more than a TLS record, so that nothing decrypted is left where a selector cannot see it
_PUBLISH = 3
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class Message(NamedTuple):
    topic: str
    payload: bytes
    number: int | None  # to acknowledge it by; None at QoS 0
    is_repeat: bool
    retained: bool


def _length_at(data: bytes | bytearray, start: int) -> tuple[int, int] | None:
    """Where the variable-length number at `start` ends, and its value; None if it is not all there."""
    length = 0
    for place, digit in enumerate(data[start : start + 4]):
        length |= (digit & 127) << (7 * place)
        if digit < 128:
            return start + place + 1, length
        if place == 3:
            raise ConnectionError("what it sends is not MQTT")
    return None


def unpack_message(flags: int, body: bytes, has_properties: bool) -> Message:
    end = 2 + int.from_bytes(body[:2])
    topic, number = body[2:end].decode(errors="replace"), None
    if flags & 6:
        number, end = int.from_bytes(body[end : end + 2]), end + 2
    if has_properties:
        end = sum(_length_at(body, end) or (len(body),))
    return Message(topic, body[end:], number, bool(flags & 8), bool(flags & 1))


def _encode_length(length: int) -> bytes:
    more, digit = divmod(length, 128)
    return bytes([digit | 128]) + _encode_length(more) if more else bytes([digit])


class Framer:
    """Cuts a byte stream into whole packets. One longer than `limit` is cut short, and its tail dropped as it comes."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._partial = bytearray()
        self._to_drop = 0

    def feed(self, data: bytes) -> list[tuple[int, bytes]]:
        """The first byte and the body of each packet that `data` completes."""
        dropped = min(self._to_drop, len(data))
        self._to_drop -= dropped
        self._partial += data[dropped:]
        stream, whole, start = self._partial, [], 0
        while header := _length_at(stream, start + 1):
            body, length = header
            kept = min(length, self._limit)
            if body + kept > len(stream):
                break
            whole.append((stream[start], bytes(stream[body : body + kept])))
            start = body + length
        self._to_drop += max(0, start - len(stream))
        del stream[:start]
        return whole


class Wire:
    """What paho takes for its socket. `recv` and `send` touch only memory; `fill` and `flush` do the real work."""

    def __init__(self, real: socket.socket, packet_limit: int, has_properties: bool) -> None:
        real.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # acknowledgements are small, and waited for
        self._real = real
        self._framer = Framer(packet_limit)
        self._has_properties = has_properties
        self.messages: list[Message] = []  # the owner empties it
        self.incoming = bytearray()
        self.outgoing = bytearray()

    def fill(self) -> None:
        try:
            data = self._real.recv(_CHUNK)
        except _WOULD_BLOCK:
            return
        if not data:
            raise ConnectionError("it closed the connection")
        for first, body in self._framer.feed(data):
            if first >> 4 == _PUBLISH:
                self.messages.append(unpack_message(first, body, self._has_properties))
            else:
                self.incoming += bytes([first]) + _encode_length(len(body)) + body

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
