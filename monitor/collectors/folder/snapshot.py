"""A copy of the part of a file that is whole, taken while its writer may still be at work."""

from __future__ import annotations

import errno
import hashlib
import os
from pathlib import Path
from typing import BinaryIO, NamedTuple

from monitor.collectors.folder.last_line import is_whole
from monitor.config.text import decode, find_encoding

_PROBE = 1 << 16  # bytes at each end by which content is recognized; the first also hold the heading
_CONTEXT = 1 << 20  # bytes read again before what a file has grown by, for the order of dates and a repeated hour
_PACKED = (b"PK\x03\x04", b"\x1f\x8b")  # these show for themselves whether they are whole


class Extent(NamedTuple):
    """The first `length` bytes of a file, known by their content, as a remount changes dates and inodes."""

    length: int
    fingerprint: str


class Snapshot:
    def __init__(self, file: BinaryIO) -> None:
        """`file` must be unbuffered, so that each look at it is a fresh one."""
        self._file = file
        self._head = file.read(_PROBE)
        self.size = os.fstat(file.fileno()).st_size
        self._is_packed = self._head.startswith(_PACKED)
        encoding = find_encoding(self._head.rstrip(b"\0"))
        self._width = 4 if "32" in encoding else 2 if "16" in encoding else 1
        is_big_endian = encoding.endswith("be") or self._head.startswith((b"\xfe\xff", b"\0\0\xfe\xff"))
        self._encoding = f"utf-{8 * self._width}" + ("-be" if is_big_endian else "-le") * (self._width > 1)
        self._ends = [code.to_bytes(self._width, "big" if is_big_endian else "little") for code in b"\n\r"]
        self.whole = self.extent(self.size if self._is_packed else self._line_end(self.size))

    @property
    def unended(self) -> bool:
        """Whether a last line is left out for having no line end. Blanks and a footer in words do not count."""
        return any(map(str.isdigit, self._text(self.whole.length, min(self.size, self.whole.length + _PROBE))))

    def take_last_line(self) -> None:
        """Of a file whose writer is done, if it is visibly whole."""
        if self.unended and self.size - self.whole.length < _PROBE:
            text = self._text(self._line_end(max(0, self.whole.length - _PROBE)), self.size)
            if is_whole([line for line in text.split("\n") if line.strip()]):
                self.whole = self.extent(self.size)

    def extent(self, length: int) -> Extent:
        ends = self._head[:length] + self._bytes(max(0, length - _PROBE), length)
        return Extent(length, hashlib.sha256(ends).hexdigest()[:16])

    def has_grown_from(self, known: Extent) -> bool:
        return not self._is_packed and known.length < self.whole.length and self.extent(known.length) == known

    def copy(self, target: Path, after: int = 0) -> None:
        """Its whole lines. With `after`, only the first few, and those from a little before that place on."""
        spans = [(0, self.whole.length)]
        if after > _PROBE + _CONTEXT:
            spans = [(0, self._line_end(_PROBE)), (self._line_end(after - _CONTEXT), self.whole.length)]
        with target.open("wb") as out:
            for start, end in spans:
                out.writelines(self._bytes(at, min(at + _CONTEXT, end)) for at in range(start, end, _CONTEXT))
        if self._bytes(0, len(self._head)) != self._head or self.extent(self.whole.length) != self.whole:
            raise OSError(errno.EBUSY, "It was overwritten while it was being read")

    def _line_end(self, before: int) -> int:
        """Where the last whole line ends. This also leaves out the zeros with which a copy reserves its room."""
        for end in range(before - before % self._width, 0, -_PROBE):
            start = max(0, end - _PROBE)
            block = self._bytes(start, end)
            if (at := max(self._last(block, mark) for mark in self._ends)) >= 0:
                return start + at + self._width
        return 0

    def _last(self, block: bytes, mark: bytes) -> int:
        at = block.rfind(mark)
        while at > 0 and at % self._width:
            at = block.rfind(mark, 0, at + self._width - 1)
        return at

    def _text(self, start: int, end: int) -> str:
        return decode(self._bytes(start, end), self._encoding)

    def _bytes(self, start: int, end: int) -> bytes:
        self._file.seek(start)
        return self._file.read(end - start)
