"""Names as every report words them."""

from __future__ import annotations

from datetime import datetime, tzinfo

from monitor.model.alarms import KINDS
from monitor.model.results import Performance
from monitor.model.station import Station
from monitor.reports.figure_names import METHODS

LEARNED_HEADING = "Learned about the wet well"
LIMITS_HEADING = "What could not be measured"
CALIBRATED = (
    "Calibration scales the methods to one another, so their agreement proves nothing. To check the flow, compare "
    "what each method gives by itself, from the station file alone."
)


def station_name(station: Station) -> str:
    return f"{station.name} ({station.id})" if station.name else station.id


def particulars(station: Station) -> list[str]:
    """Its address, and each pump's make and model, where the station file gives them."""
    pumps = ((pump.id, " ".join(filter(None, (pump.make, pump.model)))) for pump in station.pumps)
    return [*filter(None, [station.address]), *(f"{pump}: {kind}" for pump, kind in pumps if kind)]


def pump_name(pump: str | None) -> str:
    return pump or "any pump"


def methods_of(total: Performance) -> list[str]:
    """Those that gave a flow, calibrated or by themselves."""
    return [name for name in METHODS if name in total.methods or name in total.methods_uncalibrated]


def evidence(kind: str, message: str) -> str:
    """An alarm's message without the station, pump and title that begin it, for use under a heading."""
    return message.partition(f": {KINDS[kind].title}. ")[2] or message


def local_time(seconds: float, zone: tzinfo) -> str:
    return f"{datetime.fromtimestamp(seconds, zone):%Y-%m-%d %H:%M}"
