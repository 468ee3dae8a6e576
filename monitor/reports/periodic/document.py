"""A report as files, and as the text of the message that carries them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from monitor.config import Config
from monitor.config.fields import some_of
from monitor.model.display import show
from monitor.model.errors import WorkError
from monitor.reports.chart import Chart, Clock, Measure, steps
from monitor.reports.figure_names import title_of
from monitor.reports.labels import local_time, station_name
from monitor.reports.page import fill
from monitor.reports.periodic.alarm_rates import alarm_rates
from monitor.reports.periodic.figures import Report, StationFigures
from monitor.reports.periodic.tables import known_sum, tables
from monitor.reports.savings import cost
from monitor.store.outbox import Attachment

_NAPOT_LIMIT = 10
_WELL_KNOWN = 0.95  # of the period
_CHARTS_SHOWN = 8
_ALARMS_SHOWN = 10
_TROUBLES_SHOWN = 15


@dataclass(frozen=True, slots=True)
class Document:
    name: str
    title: str
    text: str
    files: list[Attachment]

    def save(self, folder: Path) -> list[Path]:
        """Each file appears whole or not at all. Raises WorkError."""
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for file in self.files:
                partial = folder / f"{file.name}.part"
                partial.write_bytes(file.content)
                partial.replace(folder / file.name)
        except OSError as error:
            raise WorkError(
                f"The report cannot be written to {folder}: {error.strerror}. Check that the folder may be written and "
                "has room, and that no spreadsheet holds one of its files open."
            ) from None
        return [folder / file.name for file in self.files]


def report_folder(config: Config) -> Path:
    return config.reports.folder or config.data_dir / "reports"


def compose(report: Report, config: Config) -> Document:
    name, title, zone = report.period.name, report.period.title, config.timezone
    if config.part:
        name += "-shard-{}-of-{}".format(*config.part)
        title += ", shard {} of {}".format(*config.part)
    start, end = report.span
    made, totals, remarks = tables(report, config), _totals(report, config), list(_remarks(report))
    wettest = sorted(report.stations, key=lambda one: (one.inflow.whole.mean is None, -(one.inflow.excess_m3 or 0)))
    wrong = [(f"{station}: {what}", text) for (station, _), (what, _), (text, _) in made["troubles"].shown()]
    if len(wrong) > _TROUBLES_SHOWN:
        wrong[_TROUBLES_SHOWN:] = [(f"And {len(wrong) - _TROUBLES_SHOWN:,} more", f"See {name}-troubles.csv.")]
    page = fill(
        "periodic.html",
        title=title,
        span=f"{local_time(start, zone)} to {local_time(end, zone)}, {zone}",
        wrong=wrong,
        totals=totals,
        remarks=remarks,
        tables=made,
        frequent=replace(made["alarms"], rows=made["alarms"].rows[:_ALARMS_SHOWN]),
        charts=[chart for one in wettest[:_CHARTS_SHOWN] if (chart := _chart(one, report, config))],
        napot_limit=_NAPOT_LIMIT,
    )
    files = [Attachment(f"{name}.html", "text/html", page.encode())]
    files += [Attachment(f"{name}-{part}.csv", "text/csv", table.csv()) for part, table in made.items()]
    lead = [f"{what}. {text}" for what, text in wrong] or ["No spills, alarms or doubts."]
    text = "\n".join([*lead, "", *(f"{label}: {value}" for label, value in totals.items()), "", *remarks]).strip()
    return Document(name, title, text, files)


def _totals(report: Report, config: Config) -> dict[str, str]:
    def amount(values: Iterator[float | None], unit: str = "") -> str:
        total = known_sum(values)
        return "unknown" if total is None else f"{total:,.0f} {unit}".strip()

    days = [(day, one.station.energy_price) for one in report.stations for day in one.days]
    pumps = [pump for one in report.stations for pump in one.pumps]
    return {
        "Spills": f"{sum(len(one.findings.spills) for one in report.stations):,}",
        "Alarms active": f"{len(report.alarms):,}",
        title_of("volume_m3"): show(known_sum(day.volume_m3 for day, _ in days), "volume", config.units),
        title_of("run_time_s"): amount((pump.run_time_s / 3600 for pump in pumps), "h"),
        title_of("starts"): amount(pump.starts for pump in pumps),
        title_of("energy_kwh"): amount((day.energy_kwh for day, _ in days), "kWh"),
        "Energy cost": amount((cost(day.energy_kwh, price) for day, price in days), config.currency),
    }


def _remarks(report: Report) -> Iterator[str]:
    """What calls for attention, and what the totals leave out."""
    start, end = report.span
    found: dict[str, list[str]] = {}
    for one in report.stations:
        for remark in _of_station(one, end - start):
            found.setdefault(remark, []).append(one.station.name or one.station.id)
    yield from (f"{remark}: {some_of(names)}." for remark, names in found.items())
    if missed := [rate.measure.lower() for rate in alarm_rates(report.alarms, start, end) if rate.met is False]:
        yield f"Alarm rates outside EEMUA 191: {', '.join(missed)}."


def _of_station(one: StationFigures, span_s: float) -> Iterator[str]:
    if not one.known_s:
        yield "No data"
        return
    if one.napot and one.napot.hours > _NAPOT_LIMIT:
        yield f"NAPOT over {_NAPOT_LIMIT} hours"
    if one.inflow.wet_days:
        yield "Wet-weather inflow"
    if any(not pump.run_time_s for pump in one.pumps):
        yield "A pump never ran"
    if one.known_s < _WELL_KNOWN * span_s:
        yield "Data for only part of the period, so totals are low"
    elif any(day.note for day in one.days):
        yield "Flow unknown for some or all of the time, so volumes are low"
    if any(pump.run_time_s and pump.energy_kwh is None for pump in one.pumps):
        yield "Energy unknown, and left out of the total"
    elif one.station.energy_price is None:
        yield "No energy_price in the station file, so no cost"
    if one.inflow.whole.mean is not None and one.inflow.wet_days is None:
        yield "Too little dry-weather inflow measured to tell wet days from dry"


def _chart(one: StationFigures, report: Report, config: Config) -> Chart:
    """A day by its hours, or a month by its days."""
    spans = one.inflow.hours or list(one.inflow.days.values())
    chart = Chart(
        station_name(one.station), Clock(*report.span, config.timezone), Measure("Inflow", "flow", config.units)
    )
    chart.alarms = [alarm.raised for alarm in report.alarms if alarm.station == one.station.id]
    chart.notes = [entry.note.time for entry in one.record]
    chart.add("Inflow", "line", steps((span.start, span.end, span.mean) for span in spans))
    chart.add("Dry-weather normal", "dashed", steps((span.start, span.end, span.normal) for span in spans))
    return chart
