"""A report's tables, which its page and its CSV files share. A CSV heading that has been released never changes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from datetime import datetime

from monitor.config import Config
from monitor.model.results import PumpPeriod
from monitor.reports import catchment_tables
from monitor.reports.figure_names import title_of
from monitor.reports.labels import local_time, pump_name
from monitor.reports.periodic.alarm_rates import alarm_rates
from monitor.reports.periodic.figures import Report
from monitor.reports.periodic.troubles import MONITOR, conditions, troubles
from monitor.reports.savings import by_repair, by_replacement, cost
from monitor.reports.station_record import comparison
from monitor.reports.table import (
    Column,
    Table,
    Value,
    figure_column,
    figure_columns,
    figure_values,
    hours_column,
    measure_column,
    station_column,
    text_column,
)

_PUMP = text_column("Pump")
_VERDICTS = {True: "met", False: "NOT MET", None: ""}


def tables(report: Report, config: Config) -> dict[str, Table]:
    """By the name of each one's file."""
    makers = {
        "stations": _stations,
        "troubles": _troubles,
        "inflow": _inflow,
        "pumps": _pumps,
        "pump-states": _pump_states,
        "notes": _notes,
        "savings": _savings,
        "alarm-rates": _alarm_rates,
        "alarms": _alarms,
        **({"days": _days} if report.period.frequency == "monthly" else {}),
    }
    found = [(one.station.id, one.findings) for one in report.stations]
    station, units, zone = station_column(config.stations), config.units, config.timezone
    made = {name: make(report, config) for name, make in makers.items()}
    made["spills"] = catchment_tables.spill_table(found, station, units, zone)
    made["storms"] = catchment_tables.storm_table(found, station, units, zone)
    if report.period.frequency == "monthly":
        made["spill-counts"] = catchment_tables.spill_count_table(found, station, units)
        made["catchments"] = catchment_tables.catchment_table(found, station, units)
        made["capacity"] = catchment_tables.capacity_table(found, station, units)
    return made


def known_sum(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) if known else None


def _ratio(above: float | None, below: float | None) -> float | None:
    return above / below if above is not None and below else None


def _troubles(report: Report, config: Config) -> Table:
    return Table(
        [station_column(config.stations), text_column("What"), text_column("Detail")], list(troubles(report, config))
    )


def _stations(report: Report, config: Config) -> Table:
    start, end = report.span
    stood = Counter(alarm.station for alarm in report.alarms)
    raised = Counter(alarm.station for alarm in report.alarms if alarm.raised >= start)
    columns = [
        station_column(config.stations),
        measure_column("Time known", "share", config.units),
        figure_column("volume_m3", config.units, exported="Pumped"),
        *figure_columns(("run_time_s", "starts"), config.units),
        Column("NAPOT", "h/day", decimals=1),
        Column("NAPOT over", "months", decimals=0),
        figure_column("energy_kwh", config.units),
        Column("Cost", config.currency, decimals=2),
        Column("Alarms raised", decimals=0, exported="Alarms"),
        Column("Alarms active", decimals=0),
    ]
    rows: list[list[Value]] = []
    for one in report.stations:
        energy = known_sum(day.energy_kwh for day in one.days)
        rows.append(
            [
                one.station.id,
                min(1.0, one.known_s / (end - start)),
                known_sum(day.volume_m3 for day in one.days),
                known_sum(pump.run_time_s for pump in one.pumps),
                known_sum(pump.starts for pump in one.pumps),
                *(one.napot or (None, None)),
                energy,
                cost(energy, one.station.energy_price),
                raised[one.station.id],
                stood[one.station.id],
            ]
        )
    return Table(columns, rows)


def _inflow(report: Report, config: Config) -> Table:
    flows = ("Mean inflow", "Dry-weather normal", "Night inflow", "Normal night")
    columns = [
        station_column(config.stations),
        *(measure_column(title, "flow", config.units) for title in flows),
        figure_column("peak_inflow_m3s", config.units, exported="Peak hour"),
        measure_column("Night over mean, dry", "share", config.units),
        Column("Peak over normal", decimals=1),
        Column("Wet days", decimals=0),
        measure_column("Wet-weather volume", "volume", config.units),
    ]
    rows: list[list[Value]] = []
    for one in report.stations:
        inflow, whole, night = one.inflow, one.inflow.whole, one.inflow.night
        rows.append(
            [
                one.station.id,
                *(whole.mean, whole.normal, night.mean, night.normal, inflow.peak_hour),
                *(_ratio(night.normal, whole.normal), _ratio(inflow.peak_hour, whole.normal)),
                *(inflow.wet_days, inflow.excess_m3),
            ]
        )
    return Table(columns, rows)


def _power(pump: PumpPeriod) -> str:
    return "" if pump.energy_kwh is None else "from current" if pump.power_estimated else "measured"


def _pumps(report: Report, config: Config) -> Table:
    columns = {
        "run_time_s": figure_column("run_time_s", config.units),
        "starts": figure_column("starts", config.units),
        "volume_m3": figure_column("volume_m3", config.units, exported="Pumped"),
        "flow_m3s": figure_column("mean.flow_m3s", config.units, exported="Flow"),
        "flow_uncertainty_m3s": measure_column("±", "flow", config.units)._replace(exported="Flow ±"),
        "wire_to_water_efficiency": figure_column("wire_to_water_efficiency", config.units, exported="Wire to water"),
        "energy_kwh_m3": figure_column("energy_kwh_m3", config.units),
        "energy_kwh": figure_column("energy_kwh", config.units),
    }
    rows = [
        [
            one.station.id,
            pump_name(pump.pump),
            *figure_values(columns, pump),
            cost(pump.energy_kwh, one.station.energy_price),
            _power(pump),
        ]
        for one in report.stations
        for pump in one.pumps
    ]
    last = (Column("Cost", config.currency, decimals=2), text_column("Power"))
    return Table([station_column(config.stations), _PUMP, *columns.values(), *last], rows)


def _pump_states(report: Report, config: Config) -> Table:
    figures = ("flow_m3s", "pump_efficiency")
    columns = [
        column._replace(title=when.format(column.title.lower()))
        for column in figure_columns(figures, config.units)
        for when in ("Latest {}", "Earliest {}", "Mean {}, previous 4 weeks")
    ]
    rows = [
        [
            one.station.id,
            pump_name(own.pump),
            *(getattr(state, name, None) for name in figures for state in (own.at_end, own.at_first, own.before)),
        ]
        for one in report.stations
        for own in one.states
    ]
    return Table([station_column(config.stations), _PUMP, *columns], rows)


def _notes(report: Report, config: Config) -> Table:
    rows = [
        [
            *(one.station.id, local_time(entry.note.time, config.timezone), entry.note.title, entry.note.who),
            "\n".join(filter(None, (entry.note.text, comparison(entry, config.units)))),
        ]
        for one in report.stations
        for entry in one.record
    ]
    return Table([station_column(config.stations), *map(text_column, ("Time", "Entry", "By", "Text"))], rows)


def _savings(report: Report, config: Config) -> Table:
    """Pumps with a price come first, by money; the others follow by energy."""
    columns = [
        Column("Rank", decimals=0),
        station_column(config.stations),
        _PUMP,
        figure_column("pump_efficiency", config.units),
        figure_column("curve_efficiency_share", config.units, exported="Of the catalogue's"),
        *(
            Column(title_of(saving), f"{unit} a year".strip(), decimals=0, exported=f"{remedy} saves {what}")
            for saving, remedy in (("yearly_repair_kwh", "Repair"), ("yearly_shortfall_kwh", "New pump"))
            for what, unit in (("energy", "kWh"), ("money", config.currency))
        ),
        text_column("Power"),
    ]
    ranked: list[tuple[tuple[bool, float, float], list[Value]]] = []
    for one in report.stations:
        for pump in one.pumps:
            repair, new = (saves(pump, one.known_s, one.station.energy_price) for saves in (by_repair, by_replacement))
            if saving := repair or new:
                row: list[Value] = [one.station.id, pump_name(pump.pump), pump.pump_efficiency]
                row += [pump.curve_efficiency_share, *(repair or (None, None)), *(new or (None, None)), _power(pump)]
                ranked.append(((saving.money is None, -(saving.money or 0), -saving.kwh), row))
    ranked.sort(key=lambda entry: entry[0])
    return Table(columns, [[rank, *row] for rank, (_, row) in enumerate(ranked, 1)])


def _alarm_rates(report: Report, config: Config) -> Table:
    rates = alarm_rates(report.alarms, *report.span)
    columns = [text_column("Measure"), Column("Found"), text_column("Guide"), text_column("Verdict")]
    return Table(columns, [[rate.measure, rate.value, rate.guide, _VERDICTS[rate.met]] for rate in rates])


def _alarms(report: Report, config: Config) -> Table:
    """Each condition that was raised in the period or stood in it, the most frequent first."""
    columns = [station_column(config.stations), _PUMP, text_column("Alarm"), text_column("Priority")]
    columns += [Column("Times raised", decimals=0), hours_column("Active for")._replace(exported="Stood for")]
    rows: list[list[Value]] = [
        [
            one.latest.station or MONITOR,
            one.latest.pump or "",
            one.title,
            one.latest.priority,
            one.times_raised,
            one.stood_s,
        ]
        for one in sorted(conditions(report), key=lambda one: (one.times_raised, one.stood_s), reverse=True)
    ]
    return Table(columns, rows)


def _days(report: Report, config: Config) -> Table:
    columns = [
        station_column(config.stations),
        text_column("Date"),
        measure_column("Time known", "share", config.units),
        figure_column("volume_m3", config.units, exported="Pumped"),
        *figure_columns(("run_time_s", "starts"), config.units),
        figure_column("energy_kwh", config.units),
        measure_column("Mean inflow", "flow", config.units),
        measure_column("Dry-weather normal", "flow", config.units),
        measure_column("Wet-weather volume", "volume", config.units),
    ]
    rows: list[list[Value]] = []
    for one in report.stations:
        for day in one.days:
            date = datetime.fromtimestamp(day.start, config.timezone).date()
            inflow = one.inflow.days.get(date)
            rows.append(
                [
                    *(one.station.id, str(date), day.coverage, day.volume_m3),
                    sum(pump.run_time_s for pump in day.pumps) if day.coverage else None,
                    sum(pump.starts for pump in day.pumps) if day.coverage else None,
                    day.energy_kwh,
                    *((inflow.mean, inflow.normal) if inflow else (None, None)),
                    one.inflow.excesses.get(date),
                ]
            )
    return Table(columns, rows)
