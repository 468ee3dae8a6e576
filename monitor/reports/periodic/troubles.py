"""What went wrong in a period, the gravest first: spills, faults that stood in it, and doubts."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from monitor.config import Config
from monitor.model.display import show_duration
from monitor.reports.catchment_text import spill_sentence
from monitor.reports.doubts import doubt_text, doubt_title
from monitor.reports.labels import local_time
from monitor.reports.periodic.figures import Report
from monitor.store.alarms import StoredAlarm

MONITOR = "Wetwell"
"""Stands for the station in the monitor's own alarms."""

_RANK = {"high": 0, "medium": 1, "low": 2}


class Trouble(NamedTuple):
    station: str
    title: str
    text: str


class Condition(NamedTuple):
    """All of one condition's alarms that stood at some time in the period."""

    latest: StoredAlarm
    times_raised: int  # in the period
    stood_s: float

    @property
    def title(self) -> str:
        return f"{self.latest.title}, {self.latest.subject}" if self.latest.subject else self.latest.title


def conditions(report: Report) -> list[Condition]:
    start, end = report.span
    found: dict[tuple[object, ...], Condition] = {}
    for alarm in report.alarms:
        _, count, seconds = found.get((alarm.scope, alarm.priority), (alarm, 0, 0.0))
        stood = min(end, end if alarm.cleared is None else alarm.cleared) - max(start, alarm.raised)
        found[alarm.scope, alarm.priority] = Condition(alarm, count + (alarm.raised >= start), seconds + stood)
    return list(found.values())


def troubles(report: Report, config: Config) -> Iterator[Trouble]:
    end = report.span[1]
    for one in report.stations:
        for spill in one.findings.spills:
            yield Trouble(one.station.id, "Spill", spill_sentence(spill, config.units, config.timezone))
    for condition in sorted(conditions(report), key=_gravity):
        alarm = condition.latest
        text = f"Active for {show_duration(condition.stood_s)}"
        text += f", raised {condition.times_raised:,} times" if condition.times_raised > 1 else ""
        began = local_time(alarm.raised, config.timezone)
        raised = "Last raised" if condition.times_raised > 1 else "Raised"
        if alarm.cleared is None or alarm.cleared >= end:
            text += f". {raised} at {began}, and still active at the end of the period."
        else:
            text += f". {raised} at {began}, and since cleared."
        yield Trouble(alarm.station or MONITOR, condition.title + (f", {alarm.pump}" if alarm.pump else ""), text)
    for one in report.stations:
        for doubt in one.doubts:
            yield Trouble(one.station.id, f"Doubt: {doubt_title(doubt)}", doubt_text(doubt, config.units))


def _gravity(condition: Condition) -> tuple[bool, int, float]:
    return condition.latest.kind != "overflow", _RANK[condition.latest.priority], -condition.stood_s
