"""Puts the assessment together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

from monitor.config import Config
from monitor.model.alarms import KINDS, Alarm
from monitor.model.display import UnitSystem, number, show, show_duration
from monitor.model.readings import Series
from monitor.model.results import Analysis, Interval, PumpPeriod
from monitor.model.station import Station
from monitor.reports.assessment.charts import pump_charts, station_charts
from monitor.reports.assessment.findings import findings
from monitor.reports.assessment.inputs import Sources, file_table, input_table
from monitor.reports.catchment_tables import combination_table, storm_table
from monitor.reports.catchment_text import capacity_sentences, infiltration_sentences, spill_heading, spill_sentence
from monitor.reports.chart import Chart, Clock
from monitor.reports.doubts import DOUBTS_HEADING, doubt_text, doubt_title, learned_sentences
from monitor.reports.figure_names import METHODS, title_of
from monitor.reports.labels import (
    CALIBRATED,
    LEARNED_HEADING,
    LIMITS_HEADING,
    local_time,
    methods_of,
    particulars,
    pump_name,
    station_name,
)
from monitor.reports.limits import limits
from monitor.reports.page import fill
from monitor.reports.pump_plots import pump_plots
from monitor.reports.pump_totals import PumpTotals, pump_totals
from monitor.reports.savings import worded
from monitor.reports.station_totals import StationTotals, station_totals
from monitor.reports.table import Column, Table, Value, figure_columns, figure_values, measure_column, text_column

_ALARMS_SHOWN = 40


def render(
    config: Config, analyses: Sequence[Analysis], levels: Mapping[str, Series], sources: Sources | None = None
) -> str:
    """`analyses` are in the order of the stations; `levels` are in metres, by station."""
    pairs = zip(config.stations, analyses, strict=True)
    stations = [_station(station, analysis, levels.get(station.id), config) for station, analysis in pairs]
    subject = stations[0]["name"] if len(stations) == 1 else f"{len(stations):,} stations"
    sources = sources or Sources()
    return fill(
        "assessment.html",
        title=f"Pump assessment: {subject}",
        stations=stations,
        calibrated=CALIBRATED,
        doubts_heading=DOUBTS_HEADING,
        learned_heading=LEARNED_HEADING,
        limits_heading=LIMITS_HEADING,
        files=file_table(sources.files),
        options=sources.options,
        version=version("wetwell"),
    )


def _station(station: Station, analysis: Analysis, level: Series | None, config: Config) -> dict[str, Any]:
    intervals, zone, units = analysis.intervals, config.timezone, config.units
    times = [
        *(time for interval in intervals for time in (interval.start, interval.start + interval.duration_s)),
        *(run.start for run in analysis.runs),
        *(alarm.raised for alarm in analysis.alarms),
    ]
    if not times:
        return {"name": station_name(station), "span": None}
    clock = Clock(min(times), max(times), zone)
    found = analysis.findings
    pumps = pump_totals(station, analysis)
    if any(pump.total.pump is None for pump in pumps):  # then a pump with no run of its own may well have run
        pumps = [pump for pump in pumps if pump.total.run_time_s]
    length = show_duration(clock.end - clock.start)
    return {
        "name": station_name(station),
        "span": f"{local_time(clock.start, zone)} to {local_time(clock.end, zone)}, {zone} ({length})",
        "doubts": [(doubt_title(doubt), doubt_text(doubt, units)) for doubt in analysis.doubts],
        "learned": list(learned_sentences(analysis.status.learned if analysis.status else None, units)),
        "particulars": particulars(station),
        "spill_heading": spill_heading(found.spills),
        "spills": [("Spill", spill_sentence(spill, units, zone)) for spill in found.spills],
        "storms": storm_table([(station.id, found)], text_column(""), units, zone).without("").without_blanks(),
        "infiltration": list(infiltration_sentences(found.infiltration, units)),
        "capacity": list(capacity_sentences(found.capacity, units)),
        "combinations": combination_table(found.capacity, units),
        "inputs": input_table(station, units),
        "figures": _station_figures(station_totals(station, intervals, pumps), intervals, clock, units),
        "findings": list(findings(analysis, pumps, config)),
        "pump_table": _pump_table(pumps, units),
        "charts": _marked(station_charts(station, intervals, level, clock, units), analysis.alarms),
        "pumps": [
            {
                "title": f"Pump {total.pump}" if total.pump else "Runs of any pump",
                "figures": _pump_figures(pump, config),
                "methods": _methods(total, units),
                "charts": _marked(
                    pump_charts(
                        pump_plots(station, total.pump, analysis.runs, analysis.status, intervals), clock, units
                    ),
                    [alarm for alarm in analysis.alarms if alarm.pump and alarm.pump == total.pump],
                ),
            }
            for pump in pumps
            if (total := pump.total).run_time_s
        ],
        "alarms": _alarms(analysis.alarms, config),
        "estimated": any(pump.total.power_estimated for pump in pumps),
        "limits": list(limits(station, analysis, [pump.total for pump in pumps])),
    }


def _marked(charts: list[Chart], alarms: Sequence[Alarm]) -> list[Chart]:
    for chart in charts:
        if isinstance(chart.x, Clock):
            chart.alarms = [alarm.raised for alarm in alarms]
    return charts


def _station_figures(
    totals: StationTotals, intervals: Sequence[Interval], clock: Clock, units: UnitSystem
) -> dict[str, str]:
    measured = sum(interval.duration_s * interval.coverage for interval in intervals if interval.volume_m3 is not None)
    return {
        "Mean inflow": show(totals.mean_inflow_m3s, "flow", units),
        title_of("peak_inflow_m3s"): show(totals.peak_inflow_m3s, "flow", units),
        title_of("volume_m3"): show(totals.volume_m3, "volume", units),
        title_of("energy_kwh"): _energy(totals.energy_kwh),
        title_of("time_to_overflow_stopped_s"): show_duration(totals.time_to_overflow_stopped_s),
        "Time known": show(measured / span if (span := clock.end - clock.start) else None, "share", units),
    }


def _energy(kwh: float | None) -> str:
    return "unknown" if kwh is None else f"{number(kwh)} kWh"


def _pump_table(pumps: Sequence[PumpTotals], units: UnitSystem) -> Table:
    rest = (
        "head_m",
        "bep_share",
        "pump_efficiency",
        "wire_to_water_efficiency",
        "npsh_margin_m",
        "starts",
        "run_time_s",
    )
    rows = [
        [
            pump_name(pump.total.pump),
            *(state.flow_m3s if state else None for state in (pump.at_end, pump.at_first, pump.total)),
            pump.total.flow_uncertainty_m3s,
            *figure_values(rest, pump.total),
        ]
        for pump in pumps
    ]
    flows = figure_columns(("at_end.flow_m3s", "at_first.flow_m3s", "mean.flow_m3s"), units)
    return Table([text_column("Pump"), *flows, measure_column("±", "flow", units), *figure_columns(rest, units)], rows)


def _pump_figures(pump: PumpTotals, config: Config) -> Table:
    total, units = pump.total, config.units
    rating = total.optimization_rating
    figures = {
        title_of("volume_m3"): show(total.volume_m3, "volume", units),
        title_of("energy_kwh"): _energy(total.energy_kwh),
        title_of("energy_kwh_m3"): show(total.energy_kwh_m3, "energy_per_volume", units),
        "Optimization rating (100 is attainable)": "unknown" if rating is None else f"{rating * 100:.0f}",
        title_of("force_main_velocity_ms"): show(total.force_main_velocity_ms, "velocity", units),
    }
    for name, saving in (("yearly_repair_kwh", pump.by_repair), ("yearly_shortfall_kwh", pump.by_replacement)):
        if saving:
            figures[title_of(name)] = worded(saving, config.currency)
    return Table([text_column("Figure"), Column("Value")], list(figures.items()))


def _methods(total: PumpPeriod, units: UnitSystem) -> Table:
    rows: list[list[Value]] = [
        [METHODS[name].capitalize(), total.methods_uncalibrated.get(name), total.methods.get(name)]
        for name in methods_of(total)
    ]
    if total.flow_m3s is not None:
        rows.append(["Combined", "", total.flow_m3s])
    flows = (measure_column(title, "flow", units) for title in ("By itself", "Calibrated"))
    return Table([text_column("Method"), *flows], rows)


def _alarms(alarms: Sequence[Alarm], config: Config) -> Table:
    first = "Raised" if len(alarms) <= _ALARMS_SHOWN else f"Raised (the last {_ALARMS_SHOWN} of {len(alarms):,})"
    rows = [
        [
            local_time(alarm.raised, config.timezone),
            KINDS[alarm.kind].title,
            alarm.pump or "",
            alarm.priority,
            "still active" if alarm.cleared is None else show_duration(alarm.cleared - alarm.raised),
        ]
        for alarm in alarms[-_ALARMS_SHOWN:]
    ]
    return Table([text_column(title) for title in (first, "Alarm", "Pump", "Priority", "Duration")], rows)
