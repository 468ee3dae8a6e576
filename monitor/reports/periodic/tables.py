"""A report's tables, which its page and its CSV files share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from datetime import datetime

from monitor.config import Config
from monitor.model.results import PumpPeriod
from monitor.reports import catchment_tables
from monitor.reports.labels import local_time, pump_name
from monitor.reports.periodic.alarm_rates import alarm_rates
from monitor.reports.periodic.figures import Report
from monitor.reports.periodic.troubles import MONITOR, conditions, troubles
from monitor.reports.savings import by_repair, by_replacement, cost
from monitor.reports.station_record import comparison
from monitor.reports.table import Column, Table, Value, hours_column, measure_column, station_column, text_column

_PUMP = text_column("Pump")
_HOURS, _STARTS = hours_column("Run time"), Column("Starts", decimals=0)
_ENERGY = Column("Energy", "kWh")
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
        made["spill-counts"] = catchment_tables.spill_count_table(found, station)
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
        measure_column("Pumped", "volume", config.units),
        _HOURS,
        _STARTS,
        Column("NAPOT", "h/day", decimals=1),
        Column("NAPOT over", "months", decimals=0),
        _ENERGY,
        Column("Cost", config.currency, decimals=2),
        Column("Alarms", decimals=0),
        Column("Alarms that stood", decimals=0),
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
    flows = ("Mean inflow", "Dry-weather normal", "Night inflow", "Normal night", "Peak hour")
    columns = [
        station_column(config.stations),
        *(measure_column(title, "flow", config.units) for title in flows),
        measure_column("Night over mean, dry", "share", config.units),
        Column("Peak over normal", decimals=1),
        Column("Wet days", decimals=0),
        measure_column("Wet-weather volume", "volume", config.units),
    ]
    rows: list[list[Value]] = []
    for one in report.stations:
        inflow = one.inflow
        rows.append(
            [
                one.station.id,
                *(inflow.mean, inflow.normal, inflow.night, inflow.normal_night, inflow.peak_hour),
                *(_ratio(inflow.normal_night, inflow.normal), _ratio(inflow.peak_hour, inflow.normal)),
                *(inflow.wet_days, inflow.excess_m3),
            ]
        )
    return Table(columns, rows)


def _power(pump: PumpPeriod) -> str:
    return "" if pump.energy_kwh is None else "from current" if pump.power_estimated else "measured"


def _pumps(report: Report, config: Config) -> Table:
    columns = {
        "run_time_s": _HOURS,
        "starts": _STARTS,
        "volume_m3": measure_column("Pumped", "volume", config.units),
        "flow_m3s": measure_column("Flow", "flow", config.units),
        "flow_uncertainty_m3s": measure_column("Flow ±", "flow", config.units),
        "wire_to_water_efficiency": measure_column("Wire to water", "share", config.units),
        "energy_kwh_m3": measure_column("Energy per volume", "energy_per_volume", config.units),
        "energy_kwh": _ENERGY,
    }
    rows = [
        [
            one.station.id,
            pump_name(pump.pump),
            *(getattr(pump, name) for name in columns),
            cost(pump.energy_kwh, one.station.energy_price),
            _power(pump),
        ]
        for one in report.stations
        for pump in one.pumps
    ]
    last = (Column("Cost", config.currency, decimals=2), text_column("Power"))
    return Table([station_column(config.stations), _PUMP, *columns.values(), *last], rows)


def _pump_states(report: Report, config: Config) -> Table:
    figures = {"flow_m3s": ("Flow", "flow"), "pump_efficiency": ("Pump efficiency", "share")}
    columns = [
        measure_column(f"{title} {when}", quantity, config.units)
        for title, quantity in figures.values()
        for when in ("at the end", "at first", "four weeks before")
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
        measure_column("Pump efficiency", "share", config.units),
        measure_column("Of the catalogue's", "share", config.units),
        *(
            Column(f"{remedy} saves {what}", f"{unit} a year".strip(), decimals=0)
            for remedy in ("Repair", "New pump")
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
    columns += [Column("Times raised", decimals=0), hours_column("Stood for")]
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
        measure_column("Pumped", "volume", config.units),
        _HOURS,
        _STARTS,
        _ENERGY,
        measure_column("Mean inflow", "flow", config.units),
        measure_column("Dry-weather normal", "flow", config.units),
        measure_column("Wet-weather volume", "volume", config.units),
    ]
    rows: list[list[Value]] = [
        [
            one.station.id,
            str(datetime.fromtimestamp(day.start, config.timezone).date()),
            *(day.coverage, day.volume_m3),
            sum(pump.run_time_s for pump in day.pumps) if day.coverage else None,
            sum(pump.starts for pump in day.pumps) if day.coverage else None,
            *(day.energy_kwh, inflow.mean(), inflow.normal_mean(), inflow.excess_m3),
        ]
        for one in report.stations
        for day, inflow in zip(one.days, one.inflow.days, strict=True)
    ]
    return Table(columns, rows)
