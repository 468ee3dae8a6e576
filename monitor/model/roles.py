"""What a signal can stand for. Each role is one row of one table."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

Holds = Literal["sample", "state", "total", "increment"]
"""What a reading says of the time around it.

A sample is one moment of a value that moves smoothly. A state is on (not 0) or off (0), and stands until the next.
A total only grows, unless it wraps or is reset. An increment is what was added since the reading before it.
"""


@dataclass(frozen=True, slots=True)
class Role:
    owner: Literal["station", "pump", "either"]
    dimensions: tuple[str, ...]  # that its unit may have; none for a state or a count
    plausible: tuple[float, float]  # in SI; a reading outside it is the instrument's fault
    holds: Holds
    field: str  # in InfluxDB
    field_size: float = 1.0  # of the field's unit, in SI


_ANY = (-math.inf, math.inf)
_COUNTER = (0.0, math.inf)
_LEVEL = (-5000.0, 5000.0)  # m; a level may be given above the sea
_PRESSURE = (-110e3, 5e6)  # Pa; from a vacuum to 500 m of water

ROLES: dict[str, Role] = {
    "level": Role("station", ("length",), _LEVEL, "sample", "level_m"),
    "running": Role("pump", (), _ANY, "state", "running"),
    "suction_pressure": Role("pump", ("pressure",), _PRESSURE, "sample", "suction_pressure_pa"),
    "discharge_pressure": Role("either", ("pressure",), _PRESSURE, "sample", "discharge_pressure_pa"),
    "speed": Role("pump", ("rotation", "frequency", "share"), (-1.5, 1.5), "sample", "speed_share"),
    "power": Role("pump", ("power",), (-1e8, 1e8), "sample", "power_kw", 1000.0),
    "current": Role("pump", ("current",), (-1e5, 1e5), "sample", "current_a"),
    "flow": Role("either", ("flow",), (-1e3, 1e3), "sample", "meter_flow_m3s"),
    "temperature": Role("station", ("temperature",), (-5.0, 80.0), "sample", "temperature_c"),
    "rainfall": Role("station", ("length", "velocity"), _COUNTER, "sample", "rain_rate_ms"),
    "high_float": Role("station", (), _ANY, "state", "high_float"),
    "overflow": Role("station", (), _ANY, "state", "overflow"),
    "power_failure": Role("station", (), _ANY, "state", "power_failure"),
    "fault": Role("pump", (), _ANY, "state", "fault"),
    "auto": Role("pump", (), _ANY, "state", "auto"),
    "run_time": Role("pump", ("time",), _COUNTER, "total", "run_time_total_s"),
    "starts": Role("pump", (), _COUNTER, "total", "starts_total"),
}
STATION_ROLES = tuple(name for name, role in ROLES.items() if role.owner != "pump")
PUMP_ROLES = tuple(name for name, role in ROLES.items() if role.owner != "station")

CONTACT = "contact_"
"""A named contact's role is this and its name, as in `contact_door`."""

Counts = Literal["total", "increment"]
_RAIN_DEPTHS: dict[Counts, Role] = {
    "total": Role("station", ("length",), _COUNTER, "total", "rain_total_m"),
    "increment": Role("station", ("length",), _COUNTER, "increment", "rain_increment_m"),
}


def role_of(name: str, counts: Counts | None = None) -> Role:
    """The row for any role that `Station.all_signals` gives. `counts` is the signal's, and matters to rainfall."""
    if name.startswith(CONTACT):
        return Role("either", (), _ANY, "state", name)
    return _RAIN_DEPTHS[counts] if counts else ROLES[name]
