"""What the station's own contacts say: the mains, each pump's fault and selector, and any others."""

from __future__ import annotations

import math

from monitor.alarms.condition import Condition, Site
from monitor.alarms.watch.level import Level
from monitor.alarms.watch.point import Inputs, Point, Verdict, verdict_on
from monitor.model.alarms import AlarmSetting
from monitor.model.display import show_duration
from monitor.model.roles import CONTACT
from monitor.model.station import Pump


class _OfContact(Point):
    def __init__(self, condition: Condition, role: str) -> None:
        super().__init__(condition)
        self.tag = (condition.pump or self.site.station).signals[role].tag

    def judge(self, inputs: Inputs) -> Verdict:
        return verdict_on(inputs.contacts.get(self.tag))


class PowerFailure(_OfContact):
    def __init__(self, site: Site) -> None:
        super().__init__(Condition(site, "power_failure"), "power_failure")

    def values(self, inputs: Inputs, level: Level, at: float) -> dict[str, float]:
        known = {"level_m": level.at(at)} if level.track else {}
        return known | {"time_to_overflow_stopped_s": level.overflow_in_stopped(at)}

    def message(self, inputs: Inputs, level: Level, at: float) -> str:
        left, now = level.overflow_in_stopped(at), level.at(at)
        if math.isnan(left):
            outlook = "The time to overflow is not known."
        elif left > 0:
            outlook = f"If no pump runs, the well overflows in {show_duration(left)}."
        else:
            outlook = "The well is at its overflow level."
        if math.isfinite(now):
            outlook += f" The level is {self.site.show(now, 'length')}."
        return f"Power failure. {outlook} Check that the generator has started, or bring one, and call the supplier."


class PumpFault(_OfContact):
    def __init__(self, site: Site, pump: Pump) -> None:
        station = site.station
        chosen = any(owner.alarms.get("pump_fault", AlarmSetting()).priority for owner in (station, pump))
        only_pump = AlarmSetting(priority="high") if len(station.pumps) == 1 and not chosen else None
        super().__init__(Condition(site, "pump_fault", pump, own=only_pump), "fault")

    def message(self, inputs: Inputs, level: Level, at: float) -> str:
        return (
            f"Pump fault. The controller reports a fault on {self.tag}. Check the overload, the drive, and the seal "
            "and temperature relays before you reset it."
        )


class NamedContact(_OfContact):
    def __init__(self, site: Site, pump: Pump | None, role: str) -> None:
        contact = (pump or site.station).contacts[role]
        own = AlarmSetting(priority=contact.priority, delay=contact.delay)
        super().__init__(Condition(site, "contact", pump, role.removeprefix(CONTACT), own), role)
        self._text = contact.text if contact.text.endswith((".", "!", "?")) else f"{contact.text}."

    def message(self, inputs: Inputs, level: Level, at: float) -> str:
        return f"Contact. {self._text}"


class NoStandby(Point):
    """Pumps have been lost, and those that are left are all needed for duty. The limit is how many that takes."""

    def __init__(self, site: Site) -> None:
        super().__init__(Condition(site, "no_standby"))
        self._pumps = [
            (pump.id, *(pump.signals[role].tag if role in pump.signals else "" for role in ("fault", "auto")))
            for pump in site.station.pumps
        ]

    def _lost(self, inputs: Inputs) -> list[str]:
        return [
            f"{pump} has a fault" if inputs.contacts.get(fault) else f"{pump} is not in auto"
            for pump, fault, auto in self._pumps
            if inputs.contacts.get(fault) or inputs.contacts.get(auto) is False
        ]

    def judge(self, inputs: Inputs) -> Verdict:
        pumps, duty = len(self._pumps), self.condition.limit
        if pumps <= duty:  # it never had a standby
            return Verdict.RIGHT
        if pumps - len(self._lost(inputs)) <= duty:
            return Verdict.WRONG
        ready = sum(
            inputs.contacts.get(fault, False) is False and inputs.contacts.get(auto, True) is True
            for _, fault, auto in self._pumps
        )
        if ready <= duty:
            return Verdict.UNKNOWN
        return Verdict.RIGHT if ready > duty + self.condition.deadband or ready == pumps else Verdict.MARGINAL

    def values(self, inputs: Inputs, level: Level, at: float) -> dict[str, float]:
        return {"pumps_available": len(self._pumps) - len(self._lost(inputs))}

    def message(self, inputs: Inputs, level: Level, at: float) -> str:
        lost = self._lost(inputs)
        left = len(self._pumps) - len(lost)
        risk = "No pump can start." if not left else "If another pump fails, the station may overflow."
        why = f"{' and '.join(lost)}. " if lost else ""
        return f"No standby pump. {why}{risk} Return a pump to service, or bring a bypass pump."
