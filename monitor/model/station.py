"""A lift station as the analysis sees it. `None` always means "not given", never a default."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from monitor.model.alarms import AlarmSetting, Priority, setting_of
from monitor.model.roles import Counts, role_of
from monitor.model.scaling import Scaling


@dataclass(frozen=True, slots=True)
class Signal:
    """A tag, and how its own unit becomes SI: `value * gain + offset`.

    The SI form is m, gauge Pa, m³/s, °C, W, A or s; for speed, the share of the curve's speed; for a state, 0 or 1.
    Rainfall is in m if it has `counts`, and otherwise a rate in m/s.
    """

    tag: str
    unit: str = ""
    gain: float = 1.0
    offset: float = 0.0
    max_age: float | None = None  # seconds for which a reading holds; None learns it from the data
    counts: Counts | None = field(default=None, repr=False)
    source: str | None = field(default=None, repr=False)  # its name in a historian or in files, if not `tag`
    scaling: Scaling = field(default=Scaling(), repr=False)  # from a raw value to its own unit

    @property
    def name_at_source(self) -> str:
        return self.source or self.tag


@dataclass(frozen=True, slots=True)
class Contact:
    """What is said when a named contact is made. `None` leaves the setting of the kind `contact`."""

    text: str
    priority: Priority | None = None
    delay: float | None = None


@dataclass(frozen=True, slots=True)
class Catchment:
    area: float | None = None
    population: float | None = None
    rain_gauge: str | None = None  # the station whose `rainfall` stands for this one's
    upstream: tuple[str, ...] = ()  # the stations that discharge to this one


@dataclass(frozen=True, slots=True)
class VolumeTable:
    """Stored volume against level. Levels rise strictly; volumes never fall."""

    level: tuple[float, ...]
    volume: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class WetWell:
    area: float | None = None
    volume_table: VolumeTable | None = None
    volume_tolerance: float | None = None  # half-width of a 95 % interval, as a share
    stop_level: float | None = None
    start_level: float | None = None
    inlet_level: float | None = None
    high_level: float | None = None
    overflow_level: float | None = None


@dataclass(frozen=True, slots=True)
class ForceMain:
    diameter: float | None = None
    gauge_height: float | None = None
    outlet_level: float | None = None


@dataclass(frozen=True, slots=True)
class Pipe:
    """A pump's suction or discharge pipe."""

    diameter: float | None = None
    loss_coefficient: float | None = None
    gauge_height: float | None = None
    inlet_height: float | None = None  # suction only: the mouth of the pipe, for submergence
    inlet_diameter: float | None = None  # suction only: the bell, where it is wider than the pipe


@dataclass(frozen=True, slots=True)
class Motor:
    rated_power: float | None = None  # at the shaft
    efficiency: float | None = None  # at full load, 0 to 1
    frequency: float | None = None
    voltage: float | None = None
    power_factor: float | None = None  # at full load


@dataclass(frozen=True, slots=True)
class Curve:
    """The catalogue curve at `Pump.rated_speed`. Flows rise strictly; efficiency runs from 0 to 1."""

    flow: tuple[float, ...]
    head: tuple[float, ...]
    efficiency: tuple[float, ...] | None = None
    npshr: tuple[float, ...] | None = None


@dataclass(frozen=True, slots=True)
class Pump:
    id: str
    drive: Literal["direct", "vfd"] = "direct"
    rated_speed: float | None = None  # rpm
    motor: Motor = Motor()
    centerline_height: float | None = None
    suction: Pipe = Pipe()
    discharge: Pipe = Pipe()
    curve: Curve | None = None
    signals: Mapping[str, Signal] = field(default_factory=dict)  # by role: see `roles.role_of`
    alarms: Mapping[str, AlarmSetting] = field(default_factory=dict)  # by kind; laid over the station's
    contacts: Mapping[str, Contact] = field(default_factory=dict, repr=False)  # by role; each is in `signals` too
    make: str | None = field(default=None, repr=False)
    model: str | None = field(default=None, repr=False)


@dataclass(frozen=True, slots=True)
class Station:
    id: str
    name: str | None = None
    elevation: float | None = None
    water_temperature: float | None = None  # °C
    wet_well: WetWell = WetWell()
    force_main: ForceMain = ForceMain()
    signals: Mapping[str, Signal] = field(default_factory=dict)  # by role: see `roles.role_of`
    pumps: tuple[Pump, ...] = ()
    alarms: Mapping[str, AlarmSetting] = field(default_factory=dict)  # by kind; the fleet's are already laid under
    energy_price: float | None = None  # per kWh
    # What learning does not rest on stays out of the repr, from which a snapshot's fingerprint is taken.
    catchment: Catchment = field(default=Catchment(), repr=False)
    discharges_to: str | None = field(default=None, repr=False)  # the station that its force main leads to
    contacts: Mapping[str, Contact] = field(default_factory=dict, repr=False)  # by role; each is in `signals` too
    address: str | None = field(default=None, repr=False)

    def alarm_setting(self, kind: str, pump: Pump | None = None) -> AlarmSetting:
        """The pump's over the station's, over the kind's defaults."""
        return setting_of(kind, self.alarms, pump.alarms if pump else {})

    def all_signals(self) -> Iterator[tuple[Pump | None, str, Signal]]:
        """Every signal with its pump (None for the station's own) and its role."""
        for role, signal in self.signals.items():
            yield None, role, signal
        for pump in self.pumps:
            for role, signal in pump.signals.items():
                yield pump, role, signal


def plausible_range(station: Station, role: str) -> tuple[float, float]:
    """Outside this range a reading is the instrument's fault."""
    lowest, highest = role_of(role).plausible
    if role == "level":
        well = station.wet_well
        lowest = lowest if well.stop_level is None else min(well.stop_level - 3.0, -0.5)
        highest = highest if well.overflow_level is None else well.overflow_level + 3.0
    return lowest, highest
