"""Results and alarms as points, under the names of the JSON report."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from monitor.model.results import Interval, Performance, Run, Status
from monitor.outputs.influxdb.protocol import Fields, known, line, milliseconds, series
from monitor.store.alarms import StoredAlarm
from monitor.store.outbox_ledger import Key, Shape

PROVISIONAL = "provisional_"  # before the name of a measurement of first estimates
PERIOD = "15m"  # as a tag, it keeps a quarter hour apart from the readings taken at its start

# A field's place in these lists is stored as its bit in a Shape: add only at the end, and never reorder.
_PERFORMANCE = (
    "run_time_s", "flow_m3s", "flow_uncertainty_m3s", "volume_m3", "speed_share", "head_m", "energy_kwh",
    "energy_kwh_m3", "power_estimated", "wire_to_water_efficiency", "pump_efficiency", "bep_share", "curve_head_share",
    "curve_efficiency_share", "optimization_rating", "shortfall_kwh", "npsha_min_m", "npshr_m", "npsh_margin_m",
    "force_main_velocity_ms",
)  # fmt: skip
_METHODS = ("level_cycle", "suction_step", "suction_differential", "head_curve", "power_curve", "meter")
_INTERVAL = (
    "duration_s", "coverage", "inflow_m3s", "inflow_uncertainty_m3s", "pumped_m3s", "pumped_uncertainty_m3s",
    "volume_m3", "energy_kwh", "level_m", "time_to_overflow_s", "time_to_overflow_stopped_s", "rain_m", "overflowed",
)  # fmt: skip
_STATUS = (
    "level_m", "inflow_m3s", "pumped_m3s", "pumped_uncertainty_m3s", "force_main_velocity_ms", "time_to_overflow_s",
    "time_to_overflow_stopped_s",
)  # fmt: skip
_MEANS = {"level_m": "mean_level_m", "speed_share": "mean_speed_share"}  # the plain names are the readings'


class Points(NamedTuple):
    """All that one result writes."""

    lines: list[str]
    shape: Shape


def of_result(key: Key, result: Run | Interval | None) -> Points:
    """Nothing for a result that was withdrawn, or for a run that has not ended."""
    parts: dict[str, tuple[Fields, Fields]] = {}  # what may become unknown, and what is always written
    if isinstance(result, Interval):
        fields = {_MEANS.get(name, name): getattr(result, name) for name in _INTERVAL}
        parts[""] = fields, {"note": result.note or ""}
        parts |= {f"/{each.pump or ''}": (_performance(each), {"starts": each.starts}) for each in result.pumps}
    elif result and result.end is not None:
        parts[""] = _performance(result), {"end_ms": milliseconds(result.end), "note": result.note or ""}
    lines, shape = [], {}
    for part, (optional, always) in parts.items():
        given = known(optional)
        lines.append(line(_beginning(key, part), {**given, **always, "withdrawn": 0}, key.start))
        shape[part] = sum(1 << bit for bit, name in enumerate(optional) if name in given)
    return Points(lines, shape)


def tombstones(key: Key, parts: Iterable[str]) -> list[str]:
    """For a server that cannot delete, the mark that these points no longer count."""
    return [line(_beginning(key, part), {"withdrawn": 1}, key.start) for part in parts]


def _beginning(key: Key, part: str) -> str:
    if key.kind == "run":
        return series("run", station=key.station, pump=key.pump)
    return series("pump" if part else "station", station=key.station, pump=part[1:], period=PERIOD)


def _performance(result: Performance) -> Fields:
    fields = {_MEANS.get(name, name): getattr(result, name) for name in _PERFORMANCE}
    return fields | {f"{method}_m3s": result.methods.get(method) for method in _METHODS}


def of_status(station: str, status: Status) -> list[str]:
    fields = {name: getattr(status, name) for name in _STATUS}
    running = [pump.running for pump in status.pumps]
    fields["pumps_running"] = None if None in running or not running else running.count(True)
    if curve := status.system_curve:
        fields |= {"static_level_m": curve.static_level_m, "friction_s2m5": curve.friction_s2m5}
    return [line(series("status", station=station), fields, status.time)] if known(fields) else []


def alarm_tags(alarm: StoredAlarm) -> dict[str, str]:
    return {"station": alarm.station, "pump": alarm.pump or "", "kind": alarm.kind, "subject": alarm.subject}


def of_alarm(alarm: StoredAlarm) -> str:
    return line(series("alarm", **alarm_tags(alarm)), _alarm_fields(alarm), alarm.raised)


def of_alarm_state(alarm: StoredAlarm, now: float) -> str:
    """A new point at each change, for a server on which the alarm's own point may keep an earlier state."""
    beginning = series("alarm_state", **alarm_tags(alarm), alarm=str(alarm.id))
    return line(beginning, {**_alarm_fields(alarm), "raised_ms": milliseconds(alarm.raised)}, now)


def _alarm_fields(alarm: StoredAlarm) -> Fields:
    return {
        "id": alarm.id,
        "active": alarm.cleared is None,
        "acknowledged": alarm.acknowledged is not None,
        "acknowledged_by": alarm.acknowledged_by or "",
        "cleared_ms": None if alarm.cleared is None else milliseconds(alarm.cleared),
        "duration_s": None if alarm.cleared is None else alarm.cleared - alarm.raised,
        "priority": alarm.priority,
        "state": alarm.state,
        "title": alarm.title,
        "message": alarm.message,
        "withdrawn": alarm.withdrawn,
    }


def alarm_counts(stations: Iterable[str], standing: Iterable[StoredAlarm], now: float) -> list[str]:
    names = ("active", "high", "medium", "low", "unacknowledged", "held")
    counts = {station: dict.fromkeys(names, 0) for station in stations}
    for alarm in standing:
        if own := counts.get(alarm.station):
            own["active"] += 1
            own[alarm.priority] += 1
            own["unacknowledged"] += alarm.state == "unacknowledged"
            own["held"] += alarm.hold is not None
    return [line(series("alarm_count", station=station), own, now) for station, own in counts.items()]
