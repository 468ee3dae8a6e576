"""The summary's table of days."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from monitor.analyzers.results.summary import days
from monitor.model.display import UnitSystem, number, show
from monitor.model.results import Interval
from monitor.reports.columns import columns
from monitor.reports.figure_names import title_of
from monitor.reports.station_totals import pumped_volume

_DAYS_SHOWN = 14
_HEADINGS = ("", "Mean inflow", *map(title_of, ("volume_m3", "starts", "run_time_s", "energy_kwh")), "")


def day_table(intervals: Sequence[Interval], units: UnitSystem, zone: ZoneInfo) -> Iterator[str]:
    """The latest days, if there is more than one."""
    every = days(intervals, zone)
    if len(every) > 1:
        yield from columns([_HEADINGS, *(_row(day, units, zone) for day in every[-_DAYS_SHOWN:])], "<>>>>><")
    if len(every) > _DAYS_SHOWN:
        yield f"These are the last {_DAYS_SHOWN} of {len(every):,}; --json lists every one."


def _row(day: Interval, units: UnitSystem, zone: ZoneInfo) -> list[str]:
    date = f"{datetime.fromtimestamp(day.start, zone):%a %Y-%m-%d}"
    if not day.coverage:
        return [date, "", "", "", "", "", "no data"]
    mark = "~" if any(pump.power_estimated for pump in day.pumps) else ""
    return [
        date,
        show(day.inflow_m3s, "flow", units),
        show(pumped_volume([day]), "volume", units),
        f"{sum(pump.starts for pump in day.pumps):,}",
        f"{sum(pump.run_time_s for pump in day.pumps) / 3600:.1f} h",
        "" if day.energy_kwh is None else f"{mark}{number(day.energy_kwh)} kWh",
        _part_covered(day.coverage),
    ]


def _part_covered(coverage: float) -> str:
    if coverage < 0.01:
        return "under 1 % of the day"
    return f"{coverage * 100:.0f} % of the day" if coverage < 0.98 else ""
