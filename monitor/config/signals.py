"""A station's and a pump's `signals`: each tag, and how its unit becomes SI."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BeforeValidator, Field, create_model, model_validator

from monitor.config.fields import Length, Mistake, Name, Period, Section, keys_of, within
from monitor.config.kinds import KINDS
from monitor.config.scaling import ScalingKeys
from monitor.config.units import Unit, as_dimension, find_unit, parse_quantity, require_unit, usual_units
from monitor.model.roles import PUMP_ROLES, STATION_ROLES, Counts, role_of
from monitor.model.scaling import Scaling
from monitor.model.station import Signal

POINT_KEYS = frozenset(key for kind in KINDS.values() for key in keys_of(kind.point))
PLACE_KEYS = POINT_KEYS.difference(keys_of(ScalingKeys))
_DEVICE_KEYS = ("register", "address", "topic", "sparkplug")  # they place a signal short of the SCADA's own scaling
_UNSCALED = Scaling(in_files=False), Scaling(in_files=True)  # shared, as most signals have no such key


@dataclass(frozen=True)
class References:
    """What some units are counted from."""

    elevation: float | None
    rated_speed: float | None = None
    frequency: float | None = None


class SignalEntry(ScalingKeys):
    keys_read_elsewhere: ClassVar = PLACE_KEYS | {"connection"}

    tag: Name
    unit: str | None = None
    max_age: Period | None = None
    full_scale: str | None = None  # what 100 % stands for
    sensor_height: Length | None = None  # the level at which a level sensor reads zero
    counts: Counts | None = None  # how a rain gauge gives a depth
    source: Annotated[str, Field(min_length=1, max_length=1000)] | None = None
    in_files: Literal["raw", "scaled"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _what_files_hold(cls, given: Any) -> Any:
        """History comes from a SCADA, which has already scaled a device's numbers, but logs state codes as they are."""
        if not isinstance(given, dict) or given.get("in_files") is not None or given.get("on_values") is not None:
            return given
        return {**given, "in_files": "scaled"} if any(given.get(key) is not None for key in _DEVICE_KEYS) else given

    @property
    def scaled(self) -> Scaling:
        in_files = self.in_files != "scaled"
        return _UNSCALED[in_files] if self.model_fields_set.isdisjoint(keys_of(ScalingKeys)) else self.scaling(in_files)

    def measure(self, role: str) -> Unit:
        """The unit, as a measure of what the role needs. Raises Mistake."""
        if self.counts and role != "rainfall":
            raise Mistake("this is only for rainfall. Remove it", "counts")
        dimensions = role_of(role).dimensions
        if self.sensor_height is not None and role != "level":
            raise Mistake("this is only for a level. For a pressure, give the pipe's gauge_height", "sensor_height")
        if not dimensions:
            return Unit("state", 1.0)
        if self.on_values or (self.invert and self.bit is None):
            key = "on_values" if self.on_values else "invert"
            raise Mistake(f"this is only for an on/off signal, and {role} is a number. Use scale and offset", key)
        if not self.unit:
            raise Mistake(f"the signal has no unit. Add unit, with {usual_units(*dimensions)}")
        if role == "rainfall":
            return self._of_rain(self.unit, dimensions)
        unit = find_unit(self.unit)
        in_percent = unit is not None and unit.dimension == "share"
        if self.full_scale is not None and not in_percent:
            raise Mistake('full_scale says what 100 % stands for. Remove it, or give unit: "%"', "full_scale")
        if unit and in_percent and (self.full_scale is not None or role != "speed"):
            return self._of_full_scale(unit, dimensions)
        try:
            return (unit and as_dimension(unit, dimensions[0])) or require_unit(self.unit, *dimensions)
        except ValueError as error:
            raise Mistake(str(error), "unit") from None

    def _of_rain(self, written: str, dimensions: tuple[str, ...]) -> Unit:
        try:
            unit = require_unit(written, *dimensions)
        except ValueError as error:
            raise Mistake(str(error), "unit") from None
        if unit.dimension == "length" and not self.counts:
            raise Mistake(
                "a depth of rain can be read two ways. Add counts: total if it adds up, or counts: increment if each "
                "reading is the rain since the one before",
                "unit",
            )
        if unit.dimension != "length" and self.counts:
            raise Mistake(f"{written} is a rate, not a depth. Remove counts, or give a unit of depth", "counts")
        return unit

    def _of_full_scale(self, percent: Unit, dimensions: tuple[str, ...]) -> Unit:
        if self.full_scale is None:
            raise Mistake(
                f"a signal in % needs the value at 100 %. Add full_scale, in {usual_units(*dimensions)}", "unit"
            )
        written = find_unit(self.full_scale.lstrip("0123456789.+- "))
        unit = written if written and written.dimension in dimensions else Unit(dimensions[0], 1.0)
        try:
            full = parse_quantity(self.full_scale, unit.dimension)
        except ValueError as error:
            raise Mistake(str(error), "full_scale") from None
        if full <= unit.offset:
            raise Mistake("this must be more than zero. Give the reading at 100 %", "full_scale")
        return unit._replace(gain=percent.gain * (full - unit.offset))

    def build(self, role: str, references: References) -> Signal:
        unit = self.measure(role)
        gain, offset = unit.gain, unit.offset + (self.sensor_height or 0.0)
        if unit.absolute:
            offset -= _atmosphere(references.elevation)
        elif unit.dimension == "rotation":
            gain /= _needed(references.rated_speed, "a speed in rpm", "rated_speed, as in 1770 rpm")
        elif unit.dimension == "frequency":
            gain /= _needed(references.frequency, "a speed in Hz", "motor: {frequency: 60 Hz}, or 50 Hz")
        return Signal(self.tag, self.unit or "", gain, offset, self.max_age, self.counts, self.source, self.scaled)


def _needed(value: float | None, speed: str, key: str) -> float:
    if value is None:
        raise Mistake(f"{speed} cannot be used without the pump's full speed. Give the pump {key}", "unit")
    return value


def _atmosphere(elevation: float | None) -> float:
    if elevation is None:
        raise Mistake("an absolute pressure needs the station's elevation. Add elevation", "unit")
    from monitor.hydraulics.water import atmospheric_pressure  # brings in numpy, which few files need

    return float(atmospheric_pressure(elevation))


def _measures(role: str, entry: SignalEntry) -> SignalEntry:
    entry.measure(role)
    return entry


def _by_tag(given: Any) -> Any:
    return {"tag": given} if isinstance(given, str) else given


def _as(role: str) -> AfterValidator:
    return AfterValidator(partial(_measures, role))


_Entry = Annotated[SignalEntry, BeforeValidator(_by_tag)]


class _Signals(Section):
    def build(self, references: References) -> dict[str, Signal]:
        signals = {}
        for role, entry in self:
            if entry:
                with within("signals", role):
                    signals[role] = entry.build(role, references)
        return signals


def _section(name: str, roles: tuple[str, ...]) -> type[_Signals]:
    keys: dict[str, Any] = {role: (Annotated[_Entry, _as(role)] | None, None) for role in roles}
    return create_model(name, __base__=_Signals, **keys)


if TYPE_CHECKING:
    StationSignals = _Signals
    PumpSignals = _Signals
else:
    StationSignals, PumpSignals = _section("StationSignals", STATION_ROLES), _section("PumpSignals", PUMP_ROLES)
