"""A small Modbus server that shares no code with pymodbus, with values that a test sets.

    with ModbusServer() as server:
        server.set("holding", 0, 4.25, "float32", "CDAB")
        server.set("coil", 0, True)
        ... connect to server.port ...

A device answers once anything is set in it. Subclasses misbehave by overriding `respond`.
"""

import contextlib
import socket
import struct
import threading
from typing import NamedTuple

TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
CODES = {
    "uint16": "H", "int16": "h", "uint32": "I", "int32": "i", "uint64": "Q", "int64": "q",
    "float32": "f", "float64": "d",
}  # fmt: skip


class Request(NamedTuple):
    transaction: int
    device: int
    function: int
    address: int
    count: int


def words(value, kind="uint16", order=None):
    """The registers that hold `value`; `order` has one letter for each byte."""
    data = struct.pack(">" + CODES[kind], value)
    data = bytes(data["ABCDEFGH".index(letter)] for letter in order) if order else data
    return struct.unpack(f">{len(data) // 2}H", data)


def crc(data):
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 if value & 1 else value >> 1
    return struct.pack("<H", value)


class ModbusServer:
    """Modbus TCP, or RTU over TCP with `rtu`. With `strict`, an address that was never set is illegal, not zero."""

    def __init__(self, port=0, rtu=False, strict=False):
        self.port, self.rtu, self.strict = port, rtu, strict
        self.memory = {}  # device: {(table, address): word}
        self.requests = []
        self.connections = 0
        self._sockets = []

    def set(self, table, address, value, kind="uint16", order=None, device=1):
        cells = {(table, address + at): word for at, word in enumerate(words(value, kind, order))}
        self.memory[device] = {**self.memory.get(device, {}), **cells}  # in one step, so that no read is torn

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        """Listen; after `stop`, on the same port again."""
        self._listener = socket.create_server(("127.0.0.1", self.port))
        self.port = self._listener.getsockname()[1]
        self._sockets = [self._listener]
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    def stop(self):
        self._shut(self._listener)
        self._acceptor.join(5)
        for each in self._sockets:
            self._shut(each)

    def answer(self, request):
        """The function code and data of a sound reply."""
        memory = self.memory[request.device]
        places = [(TABLES.get(request.function), request.address + at) for at in range(request.count)]
        if request.function not in TABLES:
            return self.exception(request, 1)
        if not 0 < request.count <= (125 if request.function > 2 else 2000):
            return self.exception(request, 3)
        if self.strict and not all(place in memory for place in places):
            return self.exception(request, 2)
        cells = [memory.get(place, 0) for place in places]
        if request.function > 2:
            data = struct.pack(f">{len(cells)}H", *cells)
        else:
            data = sum(bit << at for at, bit in enumerate(cells)).to_bytes((len(cells) + 7) // 8, "little")
        return bytes([request.function, len(data)]) + data

    @staticmethod
    def exception(request, code):
        return bytes([request.function | 0x80, code])

    def frame(self, request, answer=None):
        body = bytes([request.device]) + (answer or self.answer(request))
        return body + crc(body) if self.rtu else struct.pack(">HHH", request.transaction, 0, len(body)) + body

    def respond(self, request, client):
        if request.device in self.memory:
            client.sendall(self.frame(request))

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.connections += 1
                self._sockets.append(client)
                threading.Thread(target=self.serve, args=[client], daemon=True).start()

    def serve(self, client):
        size = 8 if self.rtu else 12
        with contextlib.suppress(OSError), client:
            while len(data := client.recv(size, socket.MSG_WAITALL)) == size:
                fields = (0, *struct.unpack(">BBHHxx", data)) if self.rtu else struct.unpack(">H4xBBHH", data)
                self.requests.append(request := Request(*fields))
                self.respond(request, client)

    @staticmethod
    def _shut(each):
        with contextlib.suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)
        each.close()
