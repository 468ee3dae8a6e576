"""One entry of `stations`, checked and turned into the model."""

from __future__ import annotations

import math
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from monitor.config.alarms import Alarms, PumpAlarms, Settings, laid_over
from monitor.config.contacts import Contacts, contact_alarms, contact_signals
from monitor.config.fields import Mistake, Name, NotNegative, Positive, Section, between, quantity, within
from monitor.config.signals import PumpSignals, References, StationSignals
from monitor.config.tables import CurveEntry, VolumeEntry
from monitor.model.roles import CONTACT
from monitor.model.station import Catchment, ForceMain, Motor, Pipe, Pump, Signal, Station, WetWell

Price = Annotated[float, NotNegative]

# The ranges are far wider than any real station, and there to catch a slipped unit: "300 m" for "300 mm".
_Height = Annotated[float, quantity("length"), between(-6000, 6000, "within 6,000 m (19,700 ft) of the datum")]
_Bore = Annotated[float, quantity("length"), between(0.005, 10, "from 5 mm to 10 m (0.2 in to 33 ft)")]
_Width = Annotated[float, quantity("length"), between(0.05, 10_000, "from 50 mm to 10 km (2 in to 6 miles)")]
_Share = Annotated[float, quantity("share")]

# Each level lies below the ones listed for it. A high-level alarm may sit at the overflow itself.
_BELOW = {
    "stop_level": ("start_level", "high_level", "overflow_level"),
    "start_level": ("high_level", "overflow_level"),
    "high_level": ("overflow_level",),
}


class _WetWell(Section):
    diameter: _Width | None = None
    length: _Width | None = None
    width: _Width | None = None
    area: Annotated[float, quantity("area"), Positive] | None = None
    volume_table: VolumeEntry | None = None
    volume_tolerance: Annotated[_Share, between(0, 1, "from 0 % to 100 %")] | None = None
    stop_level: _Height | None = None
    start_level: _Height | None = None
    inlet_level: _Height | None = None
    high_level: _Height | None = None
    overflow_level: _Height | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if (self.length is None) != (self.width is None):
            has, lacks = ("length", "width") if self.width is None else ("width", "length")
            raise Mistake(f"a rectangular well needs both its sides. Add {lacks}", has)
        shapes = [key for key in ("diameter", "length", "area", "volume_table") if key in self.model_fields_set]
        if len(shapes) > 1:
            raise Mistake(f"{shapes[0]} and {shapes[1]} both give the well's shape. Keep one", shapes[1])
        return self

    @model_validator(mode="after")
    def _levels_in_order(self) -> Self:
        for lower, uppers in _BELOW.items():
            for upper in uppers:
                low, high = getattr(self, lower), getattr(self, upper)
                if low is not None and high is not None and (low > high or (low == high and lower == "stop_level")):
                    raise Mistake(
                        f"{lower} is {'above' if low > high else 'the same as'} {upper}, and must be below it. "
                        "Check both, and that each is a height above the same datum",
                        lower,
                    )
        return self

    def build(self) -> WetWell:
        area = self.area
        if self.diameter:
            area = math.pi * self.diameter**2 / 4
        elif self.length and self.width:
            area = self.length * self.width
        kept = {key: value for key, value in self if key not in ("diameter", "length", "width", "area")}
        return WetWell(area=area, **kept)


class _ForceMain(Section):
    diameter: _Bore | None = None
    gauge_height: _Height | None = None
    outlet_level: _Height | None = None


class _Catchment(Section):
    area: Annotated[float, quantity("area"), Positive] | None = None
    population: Annotated[float, Positive] | None = None
    rain_gauge: Name | None = None


class _Discharge(Section):
    diameter: _Bore | None = None
    loss_coefficient: Annotated[float, NotNegative] | None = None
    gauge_height: _Height | None = None


class _Suction(_Discharge):
    inlet_height: _Height | None = None
    inlet_diameter: _Bore | None = None


class _Motor(Section):
    rated_power: Annotated[float, quantity("power"), Positive] | None = None
    efficiency: Annotated[_Share, between(0.1, 1, "from 10 % to 100 %")] | None = None
    frequency: Annotated[float, quantity("frequency"), Positive] | None = None
    voltage: Annotated[float, quantity("voltage"), Positive] | None = None
    power_factor: Annotated[float, between(0.1, 1, "from 0.1 to 1, as in 0.85")] | None = None


class _Pump(Section):
    keys_read_elsewhere: ClassVar = frozenset(("template", "with"))

    id: Name
    make: Name | None = None
    model: Name | None = None
    drive: Literal["direct", "vfd"] = "direct"
    rated_speed: Annotated[float, quantity("rotation"), Positive] | None = None
    motor: _Motor | None = None
    centerline_height: _Height | None = None
    suction: _Suction | None = None
    discharge: _Discharge | None = None
    curve: CurveEntry | None = None
    signals: PumpSignals | None = None
    contacts: Contacts = Field(default_factory=dict)
    alarms: PumpAlarms = Field(default_factory=dict)

    def build(self, elevation: float | None, station_alarms: Settings) -> Pump:
        motor = Motor(**dict(self.motor or ()))
        references = References(elevation, self.rated_speed, motor.frequency)
        with within("alarms"):
            laid_over(self.alarms, station_alarms)
        return Pump(
            id=self.id,
            make=self.make,
            model=self.model,
            drive=self.drive,
            rated_speed=self.rated_speed,
            motor=motor,
            centerline_height=self.centerline_height,
            suction=Pipe(**dict(self.suction or ())),
            discharge=Pipe(**dict(self.discharge or ())),
            curve=self.curve,
            signals=(self.signals.build(references) if self.signals else {}) | contact_signals(self.contacts),
            contacts=contact_alarms(self.contacts),
            alarms=self.alarms,
        )


class StationEntry(Section):
    keys_read_elsewhere: ClassVar = frozenset(("template", "with", "connection", "edge"))

    id: Name
    name: Name | None = None
    address: Name | None = None
    elevation: Annotated[float, quantity("length"), between(-500, 6000, "from -500 m to 6,000 m")] | None = None
    water_temperature: Annotated[float, quantity("temperature"), between(0, 100, "from 0 to 100 °C")] | None = None
    wet_well: _WetWell | None = None
    force_main: _ForceMain | None = None
    catchment: _Catchment | None = None
    discharges_to: Name | None = None
    signals: StationSignals | None = None
    contacts: Contacts = Field(default_factory=dict)
    pumps: tuple[_Pump, ...] = ()
    alarms: Alarms = Field(default_factory=dict)
    energy_price: Price | None = None

    def build(self, fleet_alarms: Settings, fleet_price: float | None) -> Station:
        """Raises Mistake where the station's parts do not fit together."""
        with within("alarms"):
            alarms = laid_over(self.alarms, fleet_alarms)
        signals = self.signals.build(References(self.elevation)) if self.signals else {}
        station = Station(
            id=self.id,
            name=self.name,
            address=self.address,
            elevation=self.elevation,
            water_temperature=self.water_temperature,
            wet_well=self.wet_well.build() if self.wet_well else WetWell(),
            force_main=ForceMain(**dict(self.force_main or ())),
            catchment=Catchment(**dict(self.catchment or ())),
            discharges_to=self.discharges_to,
            signals=signals | contact_signals(self.contacts),
            contacts=contact_alarms(self.contacts),
            pumps=self._pumps(alarms),
            alarms=alarms,
            energy_price=fleet_price if self.energy_price is None else self.energy_price,
        )
        _check_tags(station)
        return station

    def _pumps(self, alarms: Settings) -> tuple[Pump, ...]:
        pumps: dict[str, Pump] = {}
        for position, entry in enumerate(self.pumps):
            with within("pumps", position):
                if entry.id in pumps:
                    raise Mistake(f"two pumps of this station have the id {entry.id!r}. Give each its own", "id")
                pumps[entry.id] = entry.build(self.elevation, alarms)
        return tuple(pumps.values())


def place_of(station: Station, pump: Pump | None, role: str) -> tuple[str | int, ...]:
    """Where a signal is written, within its station's entry."""
    place = ("contacts", role.removeprefix(CONTACT)) if role.startswith(CONTACT) else ("signals", role)
    return place if pump is None else ("pumps", station.pumps.index(pump), *place)


def _check_tags(station: Station) -> None:
    """A tag used twice is nearly always a line copied and not edited. Only a pressure gauge can serve two pumps."""
    seen: dict[str, tuple[Pump | None, str, Signal]] = {}
    for pump, role, signal in station.all_signals():
        if first := seen.get(signal.tag):
            owner, first_role, first_signal = first
            if not (role.endswith("_pressure") and (role, signal) == (first_role, first_signal)):
                whose = f"pump {owner.id}'s" if owner else "the station's"
                raise Mistake(
                    f"the tag {signal.tag!r} is already {whose} {first_role}. Give each signal its own tag",
                    *place_of(station, pump, role),
                    "tag",
                )
        seen[signal.tag] = (pump, role, signal)
    if not seen:
        raise Mistake("the station has no signal. Add at least one, as in signals: {level: {tag: LIT101, unit: ft}}")
