"""The keys that turn a raw value into a reading. They mean the same wherever the signal comes from."""

from __future__ import annotations

import struct
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from monitor.config.document import number_or_text
from monitor.config.fields import Mistake, OneOrMore, Section
from monitor.model.scaling import Code, Scaling

NumberType = Literal[
    "uint16", "int16", "uint32", "int32", "float32", "uint64", "int64", "float64", "bcd16", "bcd32", "bool"
]

FORMATS: dict[NumberType, struct.Struct] = {
    "uint16": struct.Struct(">H"),
    "int16": struct.Struct(">h"),
    "uint32": struct.Struct(">I"),
    "int32": struct.Struct(">i"),
    "float32": struct.Struct(">f"),
    "uint64": struct.Struct(">Q"),
    "int64": struct.Struct(">q"),
    "float64": struct.Struct(">d"),
    "bcd16": struct.Struct(">H"),
    "bcd32": struct.Struct(">I"),
}
# NAMUR NE 43: under 3.6 mA or over 21 mA is a failed transmitter. Here as shares of the span from 4 to 20 mA.
_NE43_SHARES = ((3.6 - 4) / 16, (21 - 4) / 16)
_LARGEST_FLOAT32 = 3.4028235677e38


def _code(given: object) -> Code:
    if isinstance(given, str) and isinstance(given := number_or_text(given.strip().lower()), str):
        return given  # a number in quotes is still that number
    if isinstance(given, int | float) and abs(given) < 1.8e308:
        return given + 0  # true is 1
    raise ValueError("this must be a number or a word, or a list of them, as in [1, 2]")


_Codes = Annotated[tuple[Annotated[Code, PlainValidator(_code)], ...], OneOrMore]


class ScalingKeys(Section):
    type: NumberType | None = None
    no_value: _Codes = ()
    bit: Annotated[int, Field(ge=0, le=63)] | None = None
    on_values: _Codes | None = None
    invert: bool = False
    scale: float = 1.0
    offset: float = 0.0
    raw_range: tuple[float, float] | None = None
    range: tuple[float, float] | None = None
    ne43: bool = True

    @model_validator(mode="after")
    def _check_state(self) -> Self:
        if self.on_values == ():
            raise Mistake("with no code, the signal is never on. List those that mean on, as in [1]", "on_values")
        if self.on_values and self.bit is not None:
            raise Mistake("bit and on_values each say when the signal is on. Keep one of them", "on_values")
        if self.bit is not None and self.type and (self.type.startswith("float") or self.bit >= 8 * self.format.size):
            raise Mistake(f"a {self.type} has no bit {self.bit}. Bits of a whole number count from 0", "bit")
        for key in ("no_value", "on_values") if self.type else ():
            for code in getattr(self, key) or ():
                if not self._forms(code):
                    raise Mistake(f"a {self.type} can never hold {code!r}. Give the code as it is before scaling", key)
        return self

    @model_validator(mode="after")
    def _check_scaling(self) -> Self:
        scaling = [key for key in ("scale", "offset", "raw_range", "range") if key in self.model_fields_set]
        if self.two_state and scaling:
            raise Mistake("a state is 0 or 1 and cannot be scaled. To reverse it, use invert: true", scaling[0])
        if self.scale == 0:
            raise Mistake("a scale of 0 makes every reading the same. Correct it, or leave it out", "scale")
        if (self.raw_range is None) != (self.range is None):
            raise ValueError("raw_range and range go together, as in raw_range: [4000, 20000], range: [0, 25]")
        if self.range and scaling[0] in ("scale", "offset"):
            raise Mistake("raw_range and range already scale the value. Remove them, or this", scaling[0])
        for key, ends in (("raw_range", self.raw_range), ("range", self.range)):
            if ends and ends[0] == ends[1]:
                raise Mistake("both ends are the same. Give the value at 4 mA, then the value at 20 mA", key)
        return self

    @property
    def format(self) -> struct.Struct:
        return FORMATS.get(self.type or "uint16", FORMATS["uint16"])

    @property
    def two_state(self) -> bool:
        return self.bit is not None or self.on_values is not None or self.invert or self.type == "bool"

    def scaling(self, in_files: bool = False) -> Scaling:
        zero, gain, offset, live = 0.0, self.scale, self.offset, None
        if self.raw_range and self.range:
            zero, span = self.raw_range[0], self.raw_range[1] - self.raw_range[0]
            gain, offset = (self.range[1] - self.range[0]) / span, self.range[0]
            low, high = sorted(float(format(zero + share * span, ".14g")) for share in _NE43_SHARES)
            live = (low, high) if self.ne43 else None
        return Scaling(
            no_value=self._all_forms(self.no_value),
            type=self.type,
            two_state=self.two_state,
            bit=self.bit,
            on_values=self._all_forms(self.on_values) if self.on_values else None,
            invert=self.invert,
            zero=zero,
            gain=gain,
            offset=offset,
            live=live,
            in_files=in_files,
        )

    def _all_forms(self, codes: tuple[Code, ...]) -> frozenset[Code]:
        return frozenset(form for code in codes for form in self._forms(code))

    def _forms(self, code: Code) -> set[Code]:
        """What a code may arrive as; nothing if the type cannot hold it.

        Manuals give a code as a number (-32768) or as its bits (0x8000), and -9999.9 is not quite that in 32 bits.
        """
        if isinstance(code, str):
            return set() if self.type else {code}
        if self.type is None:
            return {code, *_as_float32(code)} if isinstance(code, float) else {code}
        layout, bits = self.format, 8 * self.format.size
        if not self.type.startswith("float"):
            fits = code == int(code) and -(1 << bits - 1) <= code < 1 << bits
            return {code, *layout.unpack((int(code) % (1 << bits)).to_bytes(layout.size))} if fits else set()
        forms: set[Code] = {float(code)} if bits == 64 else set(_as_float32(code))
        if isinstance(code, int) and 1 << bits - 2 <= code < 1 << bits:
            forms.update(form for form in layout.unpack(code.to_bytes(layout.size)) if form == form)
        return forms and {code, *forms}


def _as_float32(number: float) -> tuple[float, ...]:
    layout = FORMATS["float32"]
    return layout.unpack(layout.pack(number)) if abs(number) < _LARGEST_FLOAT32 else ()
