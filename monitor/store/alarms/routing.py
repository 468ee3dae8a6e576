"""Which targets an alarm is owed to, and when."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime, time, timedelta, tzinfo
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING

from monitor.alarms.lifecycle import Scope

if TYPE_CHECKING:
    from monitor.config.notify import Target

PART_PREFIX = "notify "


def part_name(target: Target) -> str:
    """The subject of the `monitor_fault` that says that a target cannot be reached."""
    return PART_PREFIX + target.name


class Router:
    """Built as `Router(config.notify, config.timezone)`."""

    def __init__(self, targets: Iterable[Target], zone: tzinfo) -> None:
        self.targets = {target.name: target for target in targets}
        self.zone = zone

    def route(self, condition: Scope, priority: str, now: float) -> list[tuple[Target, float]]:
        """Each target that takes such an alarm, with the time at which it is paged if nobody has acknowledged."""
        return [
            (target, self.on_duty_from(target, now + target.escalate_after))
            for target in self.targets.values()
            if not self.refusal(target, condition, priority)
        ]

    @staticmethod
    def refusal(target: Target, condition: Scope, priority: str | None) -> str | None:
        """Why a target does not take such an alarm, if it does not. What is left open passes."""
        station = condition.station
        if not target.alarms:
            return "takes no alarms"
        # The monitor's own trouble leaves every station unwatched, so it passes any filter of stations.
        if station and target.stations and not any(p == station or fnmatchcase(station, p) for p in target.stations):
            return "not its station"
        if priority and target.priorities and priority not in target.priorities:
            return "not its priority"
        if condition.kind and target.kinds and condition.kind not in target.kinds:
            return "not its kind"
        if condition.kind == "monitor_fault" and condition.subject == part_name(target):
            return "is the target that cannot be reached"
        return None

    def on_duty_from(self, target: Target, moment: float) -> float:
        """The first time, from `moment` on, that lies within a target's hours."""
        today = datetime.fromtimestamp(moment, self.zone).date()
        starts = []
        for shift in target.hours:
            for day in (today + timedelta(days) for days in range(-1, 8)):
                start = datetime.combine(day, time(), self.zone) + timedelta(minutes=shift.start)
                if day.weekday() in shift.days and moment < (start + timedelta(minutes=shift.minutes)).timestamp():
                    starts.append(max(moment, start.timestamp()))
        return min(starts, default=moment)
