"""The summary of `analyze`, for an operator: in their units and their time zone."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from zoneinfo import ZoneInfo

from monitor.model.alarms import KINDS, Alarm
from monitor.model.display import UnitSystem, display_unit, number, show, show_duration
from monitor.model.results import QUARTER_HOUR, Analysis, Interval, PumpPeriod
from monitor.model.station import Station
from monitor.reports.catchment_tables import storm_table
from monitor.reports.catchment_text import capacity_sentences, infiltration_sentences, spill_heading, spill_sentence
from monitor.reports.columns import columns
from monitor.reports.doubts import DOUBTS_HEADING, doubt_text, doubt_title, learned_sentences
from monitor.reports.labels import CALIBRATED, METHODS, evidence, local_time, methods_of, pump_name, station_name
from monitor.reports.limits import limits
from monitor.reports.pump_totals import PumpTotals, energy_used, pump_totals, pumped_volume
from monitor.reports.savings import worded
from monitor.reports.summary_days import day_table
from monitor.reports.table import text_column
from monitor.reports.unwatched import unwatched_pumps

_WIDTH = 100
_PUMPS_ACROSS = 2
_ALARMS_SHOWN = 12
_STORMS_SHOWN = 12
_UNKNOWN = "unknown"


def summary(station: Station, analysis: Analysis, units: UnitSystem, zone: ZoneInfo, currency: str = "") -> str:
    return "\n".join(_Summary(station, analysis, units, zone, currency).lines())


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
            "Learned from the data, and allowed for": self._learned(),
            "Unknown, and why": self._limits(),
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
        inflows = [(i.inflow_m3s, i.start) for i in intervals if i.inflow_m3s is not None]
        if inflows:
            mean, (peak, when) = sum(flow for flow, _ in inflows) / len(inflows), max(inflows)
            yield ["Mean inflow", self._show(mean, "flow") + _known_for(len(inflows), intervals)]
            yield ["Peak inflow", f"{self._show(peak, 'flow')}, in the quarter hour from {self._time(when)}"]
        else:
            yield ["Inflow", _UNKNOWN]
        volume, measured = pumped_volume(intervals), sum(i.volume_m3 is not None for i in intervals)
        yield ["Pumped", _UNKNOWN if volume is None else self._show(volume, "volume") + _known_for(measured, intervals)]
        if (energy := energy_used(self._pumps)) is not None:
            estimated = any(pump.total.power_estimated for pump in self._pumps)
            yield ["Energy", _marked(_amount(energy, " kWh"), estimated)]
        if margins := [i.time_to_overflow_stopped_s for i in intervals if i.time_to_overflow_stopped_s is not None]:
            yield ["Time to overflow", f"{show_duration(min(margins))} at the worst moment, had the pumps stopped"]
        for tag, drift in status.meter_drift.items() if status else ():
            yield [f"Meter {tag}", f"reads {abs(drift) * 100:.1f} % {'above' if drift > 0 else 'below'} the wet well"]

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

        def figure(label: str, name: str, quantity: str, always: bool = False) -> Iterator[list[str]]:
            return row(label, (self._show(getattr(total, name), quantity) for total in totals), always)

        def powered(label: str, cell: Callable[[PumpPeriod], str], always: bool = False) -> Iterator[list[str]]:
            return row(label, (_marked(cell(total), total.power_estimated) for total in totals), always)

        yield ["Starts", *(f"{total.starts:,}" for total in totals)]
        yield ["Hours run", *(f"{total.run_time_s / 3600:,.1f}" for total in totals)]
        yield from row("Flow at the end", (self._flow(pump.at_end) for pump in pumps))
        yield from row("Flow at first", (self._flow(pump.at_first) for pump in pumps))
        yield from row("Mean flow (95 % interval)", map(self._flow, totals), always=True)
        for method, label in METHODS.items():
            yield from row(f"  by {label}", (self._method(total, method) for total in totals))
        yield from figure("Volume", "volume_m3", "volume")
        yield from figure("Head", "head_m", "length", always=True)
        yield from figure("Flow against best-efficiency flow", "bep_share", "share")
        yield from powered("Energy", lambda total: _amount(total.energy_kwh, " kWh"))
        yield from powered("Energy per volume", lambda total: self._show(total.energy_kwh_m3, "energy_per_volume"))
        yield from powered("Wire-to-water efficiency", lambda t: self._show(t.wire_to_water_efficiency, "share"), True)
        yield from powered("Pump efficiency", lambda total: self._show(total.pump_efficiency, "share"))
        yield from powered("Optimization rating", _rating)
        yield from row("A repair would save, a year", (worded(pump.by_repair, self._currency) for pump in pumps))
        yield from row("A new pump would save, a year", (worded(pump.by_replacement, self._currency) for pump in pumps))
        yield from figure("Least NPSH margin", "npsh_margin_m", "length", always=True)
        yield from figure("Force-main velocity", "force_main_velocity_ms", "velocity")
        yield from row("Capacity trend a month", map(_trend, pumps))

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
            rows = [[column.title for column in table.columns], [column.unit for column in table.columns]]
            rows += [[cell for cell, _ in row] for row in table.shown()][-_STORMS_SHOWN:]
            yield from columns(rows, "<".ljust(len(table.columns), ">"))
        if len(table.rows) > _STORMS_SHOWN:
            yield f"These are the last {_STORMS_SHOWN} of {len(table.rows):,}; --json lists every one."

    def _limits(self) -> Iterator[str]:
        if any(pump.total.power_estimated for pump in self._pumps):
            yield "- Figures marked ~ rest on power estimated from current."
        yield from _list(limits(self._station, self._analysis))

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
    return _UNKNOWN if trend is None else f"{trend.per_month * 100:+.1f} ± {trend.uncertainty * 100:.1f} %"


def _list(sentences: Iterable[str], lead: str = "- ") -> Iterator[str]:
    return (line for sentence in sentences for line in _wrapped(sentence, lead))


def _wrapped(text: str, lead: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH - 2, initial_indent=lead, subsequent_indent=" " * len(lead))
