"""A station now: the analysis, which runs a minute or more behind, under the latest raw level and run states."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from monitor.analyzers.runs.switch import SWITCH_ROLES, threshold
from monitor.model.readings import Quality, Reading
from monitor.model.results import PumpStatus, Status
from monitor.model.station import Pump, Signal, Station, plausible_range
from monitor.model.values import aged
from monitor.web.fleet import Contact, Fleet

_FURTHEST_BEHIND_S = 1800.0


@dataclass(frozen=True, slots=True)
class Present:
    status: Status | None  # None if there is no analysis recent enough to show
    level_m: float | None
    level_note: str | None
    pumps: list[PumpStatus]
    measuring: bool  # a pump has started or stopped since `status`, so the flow out is not known yet
    pumped_m3s: float | None
    pumped_uncertainty_m3s: float | None
    flow_note: str | None
    time_to_overflow_s: float | None  # from now
    time_to_overflow_stopped_s: float | None
    unavailable: dict[str, str]  # why, by pump


def in_si(signal: Signal, reading: Reading) -> float | None:
    value = reading.value * signal.gain + signal.offset
    return value if reading.quality == Quality.GOOD and math.isfinite(value) else None


def present(
    fleet: Fleet, contact: Contact, latest: Mapping[str, Reading], status: Status | None, now: float
) -> Present:
    """A stale station keeps its last values, for the page to strike through. In a live one, what lapsed is unknown."""
    station = contact.station
    flow_note = status.note if status else "Nothing has been analyzed yet."
    if status and status.time < (contact.last_reading or 0) - _FURTHEST_BEHIND_S:
        status, flow_note = None, "The analysis is catching up with the readings."
    holding = {
        signal.tag: reading
        for _, _, signal in station.all_signals()
        if (reading := latest.get(signal.tag)) and (contact.stale or not fleet.has_lapsed(reading, now))
    }
    analyzed = {pump.pump: pump for pump in status.pumps} if status else {}
    pumps = [_pump(pump, analyzed.get(pump.id), holding) for pump in station.pumps]
    if None in analyzed:  # nothing says which pump runs
        pumps = [*(pump for pump in pumps if pump.running is not None), analyzed[None]]
    changed = any(pump.running != analyzed[pump.pump].running for pump in pumps if pump.pump in analyzed)
    pumped = (status.pumped_m3s, status.pumped_uncertainty_m3s) if status and not changed else (None, None)
    if pumps and all(pump.running is False for pump in pumps):
        pumped = (0.0, 0.0)
    measuring = changed and pumped[0] is None and all(pump.running is not None for pump in pumps)
    if changed and pumped[0] is None and not measuring:
        flow_note = "It is not known which pumps are running."
    level, level_note = _level(station, status, holding)
    read = holding.get(station.signals["level"].tag) if "level" in station.signals and not level_note else None
    left = _times_to_overflow(contact, status, level, read.time if read else None, now)
    if not contact.overflowing:  # an open alarm's own figure is the fresher, and one figure should have one value
        told = _told_by_alarms(contact, now)
        left = told.get("time_to_overflow_s", left[0]), told.get("time_to_overflow_stopped_s", left[1])
    unavailable = {pump.id: why for pump in station.pumps if (why := _unavailable(pump, holding))}
    return Present(status, level, level_note, pumps, measuring, *pumped, flow_note, *left, unavailable)


def _times_to_overflow(
    contact: Contact, status: Status | None, level: float | None, read: float | None, now: float
) -> tuple[float | None, float | None]:
    """As the pumps run, and if they stop. The analysis gives the rates, and the latest level the room that is left."""
    overflow = contact.station.wet_well.overflow_level
    room = None if overflow is None or level is None else overflow - level
    if contact.overflowing or (room is not None and room <= 0):
        return 0.0, 0.0
    if status is None:
        return None, None
    share, since = 1.0, status.time
    if read and room and overflow is not None and status.level_m is not None and status.level_m < overflow:
        share, since = room / (overflow - status.level_m), read
    passed = 0.0 if contact.stale else max(0.0, now - since)
    rising, stopped = status.time_to_overflow_s, status.time_to_overflow_stopped_s
    if rising is None:
        return None, None if stopped is None else stopped * share
    return max(0.0, rising * share - passed), None if stopped is None else max(0.0, stopped * share - passed)


def _told_by_alarms(contact: Contact, now: float) -> dict[str, float]:
    return {
        name: value
        for alarm in sorted(contact.alarms, key=lambda alarm: alarm.present_time or 0.0)
        if alarm.cleared is None and alarm.present_time is not None
        for name, value in aged(alarm.present_values, now - alarm.present_time).items()
        if value is not None
    }


def _unavailable(pump: Pump, holding: Mapping[str, Reading]) -> str | None:
    fault, auto = (
        in_si(signal, holding[signal.tag]) if signal and signal.tag in holding else None
        for signal in (pump.signals.get("fault"), pump.signals.get("auto"))
    )
    return "fault" if fault else "not in auto" if auto == 0 else None


def _level(station: Station, status: Status | None, holding: Mapping[str, Reading]) -> tuple[float | None, str | None]:
    signal, inferred = station.signals.get("level"), status.level_m if status else None
    reading = holding.get(signal.tag) if signal else None
    if signal is None:
        why = "There is no level sensor."
    elif reading is None or (status and inferred is None and status.time > reading.time):
        why = f"No recent reading of {signal.tag}."
    elif (level := in_si(signal, reading)) is None:
        why = f"{signal.tag} reports: {Quality(reading.quality).name.lower().replace('_', ' ')}."
    else:
        least, most = plausible_range(station, "level")
        if least <= level <= most:
            return level, None
        why = f"{signal.tag} reads a level that this well cannot have."
    return inferred, why if inferred is None else f"{why} This value is from the analysis."


def _pump(pump: Pump, analyzed: PumpStatus | None, holding: Mapping[str, Reading]) -> PumpStatus:
    role = next((role for role in SWITCH_ROLES if role in pump.signals), None)
    if role is None:
        return analyzed or PumpStatus(pump=pump.id, note="No signal says whether it runs.")
    running = _running(pump, holding)
    if running is None:
        return PumpStatus(pump=pump.id, note=f"No usable reading of {pump.signals[role].tag}.")
    if not running:
        return PumpStatus(pump=pump.id, running=False, flow_m3s=0.0, flow_uncertainty_m3s=0.0)
    if analyzed and analyzed.running:
        return analyzed
    return PumpStatus(pump=pump.id, running=True, note="It has just started, and its flow is being measured.")


def _running(pump: Pump, holding: Mapping[str, Reading]) -> bool | None:
    for role in SWITCH_ROLES:
        signal = pump.signals.get(role)
        if signal and signal.tag in holding and (value := in_si(signal, holding[signal.tag])) is not None:
            return value > threshold(pump, role)
    return None
