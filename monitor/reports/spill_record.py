"""One spill as one printable page. All of it comes from the record itself, which outlives the readings."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from datetime import datetime, tzinfo
from importlib.metadata import version

from monitor.model.alarms import KINDS
from monitor.model.catchment import Spill
from monitor.model.display import UnitSystem, show, show_duration
from monitor.model.results import QUARTER_HOUR
from monitor.model.station import Station
from monitor.reports.catchment_text import spill_range
from monitor.reports.chart import Chart, Clock, Measure, steps
from monitor.reports.figure_names import title_of
from monitor.reports.labels import local_time, particulars, pump_name, station_name
from monitor.reports.page import fill
from monitor.reports.table import Column, Table, Value, measure_column, text_column

# What one sheet has room for.
_CALCULATION_ROWS = 6
_EVENTS_SHOWN = 12
_EVENT_CHARACTERS = 100  # two lines
_NOTE_LINES = 6
_LINE_CHARACTERS = 120
_ROOMY_CHARACTERS = 1200  # of notes, or half as many in the narrow table. With more, the sheet is printed smaller
_POWER = {True: "Failed", False: "Did not fail", None: "Not monitored"}


def render(station: Station, spill: Spill, units: UnitSystem, zone: tzinfo, now: float) -> str:
    evidence, events = spill.evidence, _events(spill, zone)
    moments = {"Start": spill.start, "End": spill.end}
    notes, shown = _notes(spill.notes), events[:_EVENTS_SHOWN]
    text = len(spill.cause + notes) + _LINE_CHARACTERS * notes.count("\n") + 2 * sum(len(row[1]) for row in shown)
    return fill(
        "spill.html",
        title=f"Spill record {spill.id}: {station_name(station)}",
        particulars=particulars(station),
        spill=spill,
        figures={
            **{label: "Ongoing" if time is None else _zoned(time, zone) for label, time in moments.items()},
            title_of("spill.duration_s"): show_duration(spill.duration_s),
            title_of("spill.volume_m3"): show(spill.volume_m3, "volume", units),
            "95 % range": spill_range(spill, units),
        },
        notes=notes,
        crowded=text > _ROOMY_CHARACTERS,
        written=spill.remarks and f"{spill.remarks[-1].who}, {_zoned(spill.remarks[-1].time, zone)}",
        facts={
            "Detected by": spill.detected_by.capitalize(),
            "Overflow level": show(evidence.overflow_level_m, "length", units),
            "Highest level": show(evidence.peak_level_m, "length", units),
            "Power": _POWER[evidence.power_failed],
            "Rain, from 24 h before": "No gauge" if evidence.rain_m is None else show(evidence.rain_m, "rain", units),
            "Weather": "Wet" if spill.wet_weather else "Dry",
        },
        charts=_charts(spill, units, zone),
        calculation=_calculation(spill, units, zone),
        pumps=_pumps(spill, units),
        events=Table([text_column("Time"), text_column("Alarms, pages and actions")], shown),
        more_events=max(0, len(events) - _EVENTS_SHOWN),
        paged=any(response.action == "paged" for response in evidence.responses),
        printed=f"Printed {_zoned(now, zone)} by Wetwell {version('wetwell')}. Times are in {zone}.",
    )


def station_of(stations: Iterable[Station], station_id: str) -> Station:
    """A record outlives its station's entry in the station file too."""
    return next((one for one in stations if one.id == station_id), Station(station_id))


def _notes(text: str) -> str:
    """Many short lines are run together, so that no word of them is lost to the sheet."""
    lines = [line for line in text.splitlines() if line.strip()]
    return ("\n" if len(lines) <= _NOTE_LINES else " / ").join(lines)


def _zoned(seconds: float, zone: tzinfo) -> str:
    return f"{datetime.fromtimestamp(seconds, zone):%Y-%m-%d %H:%M %Z}"


def _until(spill: Spill) -> float:
    return spill.start + spill.duration_s if spill.end is None else spill.end


def _charts(spill: Spill, units: UnitSystem, zone: tzinfo) -> list[Chart]:
    evidence = spill.evidence
    times = [spill.start, _until(spill), *(point.time for point in evidence.levels)]
    times += [time for step in evidence.steps for time in (step.start, step.start + QUARTER_HOUR)]
    clock, band = Clock(min(times), max(times), zone), ("Spill", spill.start, _until(spill))
    level = Chart("Level", clock, Measure("Level", "length", units), band=band)
    level.add("Level", "line", ((point.time, point.level_m) for point in evidence.levels))
    if level:
        level.add("Overflow", "dotted", ((time, evidence.overflow_level_m) for time in (clock.start, clock.end)))
    flow = Chart("Flow, quarter-hour means", clock, Measure("Flow", "flow", units), band=band)
    quarters = [(step.start, step.start + QUARTER_HOUR, step) for step in evidence.steps]
    flow.add("Inflow", "line", steps((start, end, step.inflow_m3s) for start, end, step in quarters))
    flow.add("Assumed inflow", "dashed", steps((start, end, step.assumed_inflow_m3s) for start, end, step in quarters))
    flow.add(title_of("pumped_m3s"), "dotted", steps((start, end, step.pumped_m3s) for start, end, step in quarters))
    return [chart for chart in (level, flow) if chart]


def _calculation(spill: Spill, units: UnitSystem, zone: tzinfo) -> Table:
    """The quarter hours in which it overflowed, taken together as far as they must be to fit."""
    quarters = [step for step in spill.evidence.steps if step.overflow_s]
    size = max(1, math.ceil(len(quarters) / _CALCULATION_ROWS))
    rows: list[list[Value]] = []
    for first in range(0, len(quarters), size):
        group = quarters[first : first + size]
        seconds = [step.overflow_s for step in group]
        volumes = [step.spilled_m3 for step in group if step.spilled_m3 is not None]
        inflow = _mean((step.assumed_inflow_m3s for step in group), seconds)
        spilled = sum(volumes) if volumes else None
        # A step's own pumped flow is of its whole quarter hour, which may reach beyond the spill.
        pumped = None if inflow is None or spilled is None else max(0.0, round(inflow - spilled / sum(seconds), 6))
        rows.append([local_time(max(group[0].start, spill.start), zone)[5:], sum(seconds), inflow, pumped, spilled])
    flows = (measure_column(title, "flow", units) for title in ("Assumed inflow", title_of("pumped_m3s")))
    overflowed = Column("Duration", "min", 60, 1)
    return Table([text_column("From"), overflowed, *flows, measure_column("Spilled", "volume", units)], rows)


def _mean(values: Iterable[float | None], weights: Sequence[float]) -> float | None:
    known = [(value, weight) for value, weight in zip(values, weights, strict=True) if value is not None and weight]
    return sum(value * weight for value, weight in known) / sum(weight for _, weight in known) if known else None


def _pumps(spill: Spill, units: UnitSystem) -> Table:
    rows: list[list[Value]] = []
    end = _until(spill)
    for pump in sorted({run.pump for run in spill.evidence.runs}, key=pump_name):
        runs = [run for run in spill.evidence.runs if run.pump == pump]
        seconds = [max(0.0, min(run.end or end, end) - max(run.start, spill.start)) for run in runs]
        rows.append([pump_name(pump), sum(seconds), _mean((run.flow_m3s for run in runs), seconds)])
    ran = Column("Run time during the spill", "min", 60, 1)
    return Table([text_column("Pump"), ran, measure_column("Flow", "flow", units)], rows)


def _events(spill: Spill, zone: tzinfo) -> list[list[str]]:
    """In order of time. What was repeated is listed once, so that reminders crowd out nothing else."""

    def about(kind: str | None, pump: str | None) -> str:
        return ", ".join(filter(None, (KINDS[kind].title if kind in KINDS else kind, pump)))

    events = [(alarm.raised, f"Raised: {about(alarm.kind, alarm.pump)}") for alarm in spill.evidence.alarms]
    for one in spill.evidence.responses:
        action = one.action.replace("_", " ").capitalize()
        done = f"{action} {one.note}" if one.action == "paged" else f"{action} by {one.who}"
        remark = f" ({one.note})" if one.note and one.action != "paged" else ""
        events.append((one.time, ": ".join(filter(None, (done, about(one.kind, one.pump)))) + remark))
    times: dict[str, list[float]] = {}
    for time, text in sorted(events, key=lambda event: event[0]):
        times.setdefault(text if len(text) <= _EVENT_CHARACTERS else f"{text[:_EVENT_CHARACTERS]}…", []).append(time)
    return [
        [local_time(own[0], zone)[5:], text + (f", {len(own)} times" if len(own) > 1 else "")]
        for text, own in times.items()
    ]
