"""How a source's raw values become a signal's readings."""

from __future__ import annotations

import math
from dataclasses import dataclass

Code = int | float | str
"""A raw value with a meaning of its own. Text is in lower case."""

UNITLESS = "scaled"
"""In an export, the unit of a state or a count whose other history files hold raw values, so it is not scaled twice."""


@dataclass(frozen=True, slots=True)
class Scaling:
    """The steps in the order of the fields. A value is either a state, or else `(raw - zero) * gain + offset`."""

    no_value: frozenset[Code] = frozenset()
    type: str | None = None  # the kind of word that the number is, such as int16 or bcd16
    two_state: bool = False
    bit: int | None = None
    on_values: frozenset[Code] | None = None
    invert: bool = False
    zero: float = 0.0
    gain: float = 1.0
    offset: float = 0.0
    live: tuple[float, float] | None = None  # raw values outside it are a failed transmitter's
    in_files: bool = True  # history files hold raw values too

    @property
    def is_scaled(self) -> bool:
        return (self.zero, self.gain, self.offset) != (0, 1, 0)

    @property
    def applies_to_files(self) -> bool:
        return self.in_files and self != _NONE

    @property
    def changes_numbers(self) -> bool:
        """Whether it would spoil a measurement that has been through it already."""
        return self.is_scaled or (self.type is not None and not self.two_state)

    @property
    def line(self) -> tuple[float, float]:
        """The gain and offset from the raw number, or from the state before it is inverted, to the reading."""
        return (-1.0, 1.0) if self.invert else (self.gain, self.offset - self.zero * self.gain)


_NONE = Scaling()


def scaled(raw: float, gain: float, offset: float) -> float:
    """Without the rounding noise of the last digits: 123 × 0.1 is 12.3."""
    value = raw * gain + offset
    if abs(value) < abs(offset):  # the noise is then that of the offset, which is the larger
        return round(value, 13 - math.floor(math.log10(abs(offset))))
    return float(format(value, ".14g"))
