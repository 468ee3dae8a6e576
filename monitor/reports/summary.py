"""The summary of `analyze`, for an operator: in their units and their time zone."""

from __future__ import annotations

import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from zoneinfo import ZoneInfo

from monitor.model.alarms import KINDS, Alarm
from monitor.model.display import UnitSystem, display_unit, number, show, show_duration
from monitor.model.results import QUARTER_HOUR, Analysis, Interval, PumpPeriod
from monitor.model.station import Station
from monitor.reports.catchment_tables import catchment_table, storm_table
from monitor.reports.catchment_text import capacity_sentences, infiltration_sentences, spill_heading, spill_sentence
from monitor.reports.columns import columns
from monitor.reports.doubts import DOUBTS_HEADING, doubt_text, doubt_title, drift_text, learned_sentences
from monitor.reports.figure_names import FIGURES, METHODS, title_of
from monitor.reports.labels import (
    CALIBRATED,
    LEARNED_HEADING,
    LIMITS_HEADING,
    evidence,
    local_time,
    methods_of,
    pump_name,
    station_name,
)
from monitor.reports.limits import limits
from monitor.reports.pump_totals import PumpTotals, pump_totals
from monitor.reports.savings import worded
from monitor.reports.station_totals import station_totals
from monitor.reports.summary_days import day_table
from monitor.reports.table import Table, station_column, text_column
from monitor.reports.unwatched import unwatched_pumps

_WIDTH = 100
_HEADING_WIDTH = 12
_PUMPS_ACROSS = 2
_ALARMS_SHOWN = 12
_STORMS_SHOWN = 12
_UNKNOWN = "unknown"


def summary(station: Station, analysis: Analysis, units: UnitSystem, zone: ZoneInfo, currency: str = "") -> str:
    return "\n".join(_Summary(station, analysis, units, zone, currency).lines())


def ranking(results: Sequence[tuple[Station, Analysis]], units: UnitSystem) -> str:
    """The fleet's catchments side by side; empty if there are not two to compare."""
    found = [(station.id, analysis.findings) for station, analysis in results]
    table = catchment_table(found, station_column(station for station, _ in results), units).without_blanks()
    title = "Catchments, leakiest first"
    return "\n".join([title, "=" * len(title), *_plain(table)]) if len(table.rows) > 1 else ""


def _plain(table: Table) -> list[str]:
    """Each heading is wrapped, with its unit below it."""
    headings = [[*textwrap.wrap(column.title, _HEADING_WIDTH), column.unit] for column in table.columns]
    height = max(map(len, headings))
    rows = [*zip(*([""] * (height - len(lines)) + lines for lines in headings), strict=True)]
    return columns([*rows, *([cell for cell, _ in row] for row in table.shown())], "<".ljust(len(table.columns), ">"))


class _Summary:
    def __init__(self, station: Station, analysis: Analysis, units: UnitSystem, zone: ZoneInfo, currency: str):
        self._station = station
        self._analysis = analysis
        self._units = units
        self._zone = zone
        self._currency = currency
        self._pumps = pump_totals(station, analysis)

    def lines(self) -> Iterator[str]:
        station, intervals = self._station, self._analysis.intervals
        title = station_name(station)
        yield from (title, "=" * len(title))
        if intervals:
            start, end = intervals[0].start, intervals[-1].start + intervals[-1].duration_s
            yield f"{self._time(start)} to {self._time(end)}, {self._zone} ({show_duration(end - start)})"
        elif not (self._analysis.runs or self._analysis.alarms):
            yield "Too few readings to analyze."
            return
        findings, doubts = self._analysis.findings, self._analysis.doubts
        standing = dict.fromkeys(_title(alarm) for alarm in self._analysis.alarms if alarm.cleared is None)
        if doubts:
            yield from ("", DOUBTS_HEADING)
            yield from _list((f"{doubt_title(doubt)}. {doubt_text(doubt, self._units)}" for doubt in doubts), "  - ")
        if findings.spills:
            yield from ("", spill_heading(findings.spills))
            yield from _list((spill_sentence(spill, self._units, self._zone) for spill in findings.spills), "  - ")
        if standing:
            yield from [""] * bool(doubts or findings.spills)
            yield from textwrap.wrap(f"Active at the end: {'; '.join(standing)}.", _WIDTH)
        sections = {
            "Station": columns([["", ""], *self._station_rows()], "<<")[1:],
            "Pumps": self._pump_tables(),
            "Days": day_table(intervals, self._units, self._zone),
            "Storms": self._storms(),
            "Infiltration": _list(infiltration_sentences(findings.infiltration, self._units)),
            "Capacity": _list(capacity_sentences(findings.capacity, self._units)),
            f"Alarms: {len(self._analysis.alarms) or 'none'}": self._alarms(),
            LEARNED_HEADING: self._learned(),
            LIMITS_HEADING: self._limits(),
        }
        for heading, section in sections.items():
            body = [f"  {line}".rstrip() for line in section]
            if body or heading.startswith("Alarms"):
                yield from ("", heading, *body)

    def _time(self, seconds: float) -> str:
        return local_time(seconds, self._zone)

    def _show(self, value: float | None, quantity: str) -> str:
        return show(value, quantity, self._units)

    def _station_rows(self) -> Iterator[list[str]]:
        intervals, status = self._analysis.intervals, self._analysis.status
        totals = station_totals(self._station, intervals, self._pumps)
        if totals.mean_inflow_m3s is None:
            yield [title_of("inflow_m3s"), _UNKNOWN]
        else:
            measured = sum(one.inflow_m3s is not None for one in intervals)
            yield ["Mean inflow", self._show(totals.mean_inflow_m3s, "flow") + _known_for(measured, intervals)]
        if totals.peak_time is not None:
            peak = self._show(totals.peak_inflow_m3s, "flow")
            yield [title_of("peak_inflow_m3s"), f"{peak}, around {self._time(totals.peak_time)}"]
        share = (
            "" if totals.volume_m3 is None else _known_for(sum(i.volume_m3 is not None for i in intervals), intervals)
        )
        yield [title_of("volume_m3"), self._show(totals.volume_m3, "volume") + share]
        if totals.energy_kwh is not None:
            estimated = any(pump.total.power_estimated for pump in self._pumps)
            yield [title_of("energy_kwh"), _marked(_amount(totals.energy_kwh, " kWh"), estimated)]
        if (margin := totals.time_to_overflow_stopped_s) is not None:
            yield [title_of("time_to_overflow_stopped_s"), f"{show_duration(margin)} at the worst moment"]
        for tag, drift in status.meter_drift.items() if status else ():
            yield [f"Meter {tag}", drift_text(drift)]

    def _pump_tables(self) -> Iterator[str]:
        unknown = unwatched_pumps(self._station, self._analysis)
        pumps = [pump for pump in self._pumps if pump.total.pump not in unknown]
        for first in range(0, len(pumps), _PUMPS_ACROSS):
            group = pumps[first : first + _PUMPS_ACROSS]
            rows = [["", *(pump_name(pump.total.pump) for pump in group)], *self._pump_rows(group)]
            yield from [""] * bool(first) + columns(rows, "<" * (1 + len(group)))
        if any(len(methods_of(pump.total)) > 1 for pump in pumps):
            yield from ("", *_wrapped(CALIBRATED, ""))

    def _pump_rows(self, pumps: Sequence[PumpTotals]) -> Iterator[list[str]]:
        """The main figures are listed even if unknown; the others only where some pump has them."""
        totals = [pump.total for pump in pumps]

        def row(label: str, cells: Iterable[str], always: bool = False) -> Iterator[list[str]]:
            shown = [cell if total.run_time_s else "-" for cell, total in zip(cells, totals, strict=True)]
            if always or set(shown) - {_UNKNOWN, "-"}:
                yield [label, *shown]

        def figure(name: str, always: bool = False) -> Iterator[list[str]]:
            return row(title_of(name), (self._figure(total, name) for total in totals), always)

        def powered(label: str, cells: Iterable[str], always: bool = False) -> Iterator[list[str]]:
            return row(label, map(_marked, cells, (total.power_estimated for total in totals)), always)

        yield [title_of("starts"), *(f"{total.starts:,}" for total in totals)]
        yield [title_of("run_time_s"), *(f"{total.run_time_s / 3600:,.1f} h" for total in totals)]
        yield from row(title_of("at_end.flow_m3s"), (self._flow(pump.at_end) for pump in pumps))
        yield from row(title_of("at_first.flow_m3s"), (self._flow(pump.at_first) for pump in pumps))
        yield from row(f"{title_of('mean.flow_m3s')} (95 % interval)", map(self._flow, totals), always=True)
        for method, label in METHODS.items():
            yield from row(f"  by {label}", (self._method(total, method) for total in totals))
        yield from figure("volume_m3")
        yield from figure("head_m", always=True)
        yield from figure("bep_share")
        for name in ("energy_kwh", "energy_kwh_m3", "wire_to_water_efficiency", "pump_efficiency"):
            cells = (self._figure(total, name) for total in totals)
            yield from powered(title_of(name), cells, always=name == "wire_to_water_efficiency")
        yield from powered("Optimization rating", map(_rating, totals))
        yield from row(title_of("yearly_repair_kwh"), (worded(pump.by_repair, self._currency) for pump in pumps))
        yield from row(title_of("yearly_shortfall_kwh"), (worded(one.by_replacement, self._currency) for one in pumps))
        yield from figure("npsh_margin_m", always=True)
        yield from figure("force_main_velocity_ms")
        yield from row("Capacity trend per month", map(_trend, pumps))

    def _figure(self, total: PumpPeriod, name: str) -> str:
        value, quantity = getattr(total, name), FIGURES[name].quantity
        return _amount(value, " kWh") if quantity == "energy" else self._show(value, quantity)

    def _flow(self, total: PumpPeriod | None) -> str:
        if total is None:
            return _UNKNOWN
        if total.flow_m3s is None or total.flow_uncertainty_m3s is None:
            return self._show(total.flow_m3s, "flow")
        name, size = display_unit("flow", self._units)
        flow = number(total.flow_m3s / size)
        decimals = len(flow.partition(".")[2])
        return f"{flow} ± {max(total.flow_uncertainty_m3s / size, 10**-decimals):,.{decimals}f} {name}"

    def _method(self, total: PumpPeriod, method: str) -> str:
        calibrated, alone = total.methods.get(method), total.methods_uncalibrated.get(method)
        if alone is None:
            return _UNKNOWN if calibrated is None else f"{self._show(calibrated, 'flow')} calibrated"
        text = f"{self._show(alone, 'flow')} by itself"
        size = display_unit("flow", self._units)[1]
        return text if calibrated is None else f"{text}, {number(calibrated / size)} calibrated"

    def _learned(self) -> Iterator[str]:
        status = self._analysis.status
        return _list(learned_sentences(status.learned if status else None, self._units))

    def _storms(self) -> Iterator[str]:
        found = [(self._station.id, self._analysis.findings)]
        table = storm_table(found, text_column(""), self._units, self._zone).without("")
        if table.rows:
            yield from _plain(Table(table.columns, table.rows[-_STORMS_SHOWN:]).without("Note"))
        for storm in self._analysis.findings.rain_events[-_STORMS_SHOWN:]:
            yield from _wrapped(f"{self._time(storm.start)}: {storm.note}", "- ") if storm.note else ()
        if len(table.rows) > _STORMS_SHOWN:
            yield f"These are the last {_STORMS_SHOWN} of {len(table.rows):,}; --json lists every one."

    def _limits(self) -> Iterator[str]:
        if any(pump.total.power_estimated for pump in self._pumps):
            yield "- Figures marked ~ use power estimated from motor current."
        yield from _list(limits(self._station, self._analysis, [pump.total for pump in self._pumps]))

    def _alarms(self) -> Iterator[str]:
        """All of a few alarms. Of many, the latest of each kind and pump, so that no rare one is lost."""
        alarms = self._analysis.alarms
        counts = Counter((alarm.kind, alarm.pump) for alarm in alarms)
        folded = len(alarms) > _ALARMS_SHOWN
        shown = {(alarm.kind, alarm.pump): alarm for alarm in alarms}.values() if folded else alarms
        for alarm in sorted(shown, key=lambda alarm: alarm.raised):
            count = counts[alarm.kind, alarm.pump]
            yield self._alarm_line(alarm) + (f"; the latest of {count:,}" if folded and count > 1 else "")
            yield from _wrapped(evidence(alarm.kind, alarm.message), "    ")
        if folded:
            yield "--json lists every one."

    def _alarm_line(self, alarm: Alarm) -> str:
        lasted = "still active" if alarm.cleared is None else f"for {show_duration(alarm.cleared - alarm.raised)}"
        return f"{self._time(alarm.raised)}  {_title(alarm)} ({alarm.priority} priority), {lasted}"


def _title(alarm: Alarm) -> str:
    return KINDS[alarm.kind].title + (f", {alarm.pump}" if alarm.pump else "")


def _rating(total: PumpPeriod) -> str:
    return _UNKNOWN if total.optimization_rating is None else f"{total.optimization_rating * 100:.0f}"


def _known_for(count: int, intervals: Sequence[Interval]) -> str:
    """Against the whole span, as a long gap has no intervals at all."""
    share = count * QUARTER_HOUR / (intervals[-1].start + QUARTER_HOUR - intervals[0].start)
    return f" (known for {share * 100:.0f} % of the time)" if share < 0.98 else ""


def _amount(value: float | None, unit: str) -> str:
    return _UNKNOWN if value is None else number(value) + unit


def _marked(cell: str, estimated: bool) -> str:
    return f"~{cell}" if estimated and cell != _UNKNOWN else cell


def _trend(pump: PumpTotals) -> str:
    trend = pump.capacity_trend
    return _UNKNOWN if trend is None else f"{trend.per_month * 100:+z.1f} ± {trend.uncertainty * 100:.1f} %"


def _list(sentences: Iterable[str], lead: str = "- ") -> Iterator[str]:
    return (line for sentence in sentences for line in _wrapped(sentence, lead))


def _wrapped(text: str, lead: str) -> list[str]:
    """A number stays on the line of the word after it, which is most often its unit."""
    tied = re.sub(r"(?<=\d) ", "\N{NO-BREAK SPACE}", text)
    lines = textwrap.wrap(tied, _WIDTH - 2, initial_indent=lead, subsequent_indent=" " * len(lead))
    return [line.replace("\N{NO-BREAK SPACE}", " ") for line in lines]
