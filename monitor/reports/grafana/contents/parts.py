"""The columns, conditions and queries that several dashboards share."""

from __future__ import annotations

from dataclasses import replace

from monitor.reports.figure_names import FIGURES, field_of
from monitor.reports.grafana.dashboard import Variable
from monitor.reports.grafana.panels import Graph
from monitor.reports.grafana.queries import IN_RANGE, STEP, Column, Query, chosen

MEAN, SUM, LEAST, MOST, LAST = "mean({})", "sum({})", "min({})", "max({})", "last({})"
STATION, PUMP, INSTANCE = chosen("station"), chosen("pump"), chosen("instance")
STANDS = '"withdrawn" = 0'  # a later analysis may take back a result, and not every server can delete it
_QUARTERS = ("\"period\" = '15m'", STANDS, IN_RANGE)
STATION_EVENTS = (STATION, STANDS, IN_RANGE)
# What is older is not shown as "now". Health is written each minute, and a station may report each quarter hour.
FRESH_HEALTH, FRESH_STATUS = "time > now() - 5m", "time > now() - 20m"

# Every station of the station file has an alarm count, also one that has never been heard from.
ONE_STATION, STATIONS = Variable("station", "alarm_count", several=False), Variable("station", "alarm_count")

PUMPS = Variable("pump", "pump", within="station")

_UNITS = {"hours": "s", "percent": "share", "energy": "suffix:kWh", "count": "none"}


def figure(name: str, function: str = "{}") -> Column:
    """Under the name that the reports and the console give it."""
    quantity = FIGURES[name].quantity
    return Column(FIGURES[name].title, field_of(name), _UNITS.get(quantity, quantity), function)


INFLOW, PUMPED, FLOW, HEAD = map(figure, ("inflow_m3s", "pumped_m3s", "flow_m3s", "head_m"))
UNCERTAINTY = Column("± 95 %", "flow_uncertainty_m3s", "flow")
NOW = (
    figure("level_m"),
    INFLOW,
    PUMPED,
    Column("Pumps running", "pumps_running"),
    figure("time_to_overflow_s"),
    figure("time_to_overflow_stopped_s"),
)
TOTALS_NOTE = "Over the time range. The saving is the energy that a pump of attainable efficiency would not have used."


def quarters(
    measurement: str, columns: tuple[Column, ...], function: str, by: tuple[str, ...] = (), step: str | None = STEP
) -> Query:
    chosen_pump = (PUMP,) if by == ("pump",) else ()
    return Query(measurement, columns, (STATION, *chosen_pump, *_QUARTERS), function, by, step, of_results=True)


def readings(measurement: str, *columns: Column) -> Query:
    by, where = (("pump",), (STATION, PUMP)) if measurement == "pump" else ((), (STATION,))
    return Query(measurement, columns, (*where, IN_RANGE), MEAN, by, STEP)


def pump_graph(title: str, *columns: Column, note: str = "", draw: str = "points", step: str = "15m") -> Graph:
    query = quarters("pump", columns, MEAN, ("pump",))
    return Graph(title, query, note, draw=draw, least_step=step)


def runs(*columns: Column, newest: int) -> Query:
    return Query("run", columns, (STATION, PUMP, STANDS, IN_RANGE), newest=newest, of_results=True)


def pump_totals(*by: str) -> Query:
    """Means are weighted by run time, as in the reports, so a subquery first multiplies each by it."""
    totals = tuple(figure(name, SUM) for name in ("run_time_s", "starts", "volume_m3", "energy_kwh", "shortfall_kwh"))
    means = tuple(map(figure, ("mean.flow_m3s", "wire_to_water_efficiency", "curve_head_share")))
    least = figure("npsh_margin_m", LEAST)
    fields = [Column(one.field, one.field) for one in (*totals, least)]
    for one in means:
        fields.append(Column(one.field, one.field, function='{} * "run_time_s"'))
        fields.append(
            Column(f"{one.field}_time", one.field, function='{} * 0 + "run_time_s"')
        )  # only where it is known
    weighted = (replace(one, function=f'sum({{}}) / sum("{one.field}_time")') for one in means)
    inner = quarters("pump", tuple(fields), "{}", by, None)
    return Query(inner, (*totals, *weighted, least), (IN_RANGE,), by=by, of_results=True)
