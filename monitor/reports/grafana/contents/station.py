"""The Station dashboard."""

from __future__ import annotations

from monitor.reports.figure_names import title_of
from monitor.reports.grafana.contents.alarm_parts import (
    by_priority,
    standing_alarms,
)
from monitor.reports.grafana.contents.parts import (
    FLOW,
    FRESH_STATUS,
    HEAD,
    INFLOW,
    LEAST,
    MEAN,
    MOST,
    NOW,
    ONE_STATION,
    PUMPED,
    PUMPS,
    STATION,
    SUM,
    UNCERTAINTY,
    figure,
    pump_graph,
    quarters,
    readings,
    runs,
)
from monitor.reports.grafana.dashboard import Dashboard
from monitor.reports.grafana.panels import Figures, Graph, Table
from monitor.reports.grafana.queries import Column, Query


def _well_graph(title: str, *columns: Column, note: str = "") -> Graph:
    query = quarters("station", columns, MEAN)
    return Graph(title, query, note, least_step="15m")


DASHBOARD = Dashboard(
    "station",
    "Station",
    (ONE_STATION, PUMPS),
    (
        Figures(
            "Now",
            Query("status", NOW, (STATION, FRESH_STATUS), newest=1),
            "Time to overflow is unknown while the level is not heading there.",
        ),
        Graph(
            "Level",
            readings(
                "station", Column("Highest", "level_m", "length", MOST), Column("Lowest", "level_m", "length", LEAST)
            ),
            "The extremes in each step, so that no peak is averaged away.",
            width=24,
        ),
        _well_graph("Inflow and pumped flow", INFLOW, PUMPED, note="Means of each quarter hour."),
        _well_graph(
            title_of("time_to_overflow_stopped_s"), Column("Shortest", "time_to_overflow_stopped_s", "s", LEAST)
        ),
        pump_graph("Run time", figure("run_time_s", SUM), draw="bars", step="1h"),
        pump_graph("Starts", figure("starts", SUM), draw="bars", step="1h"),
        Graph("Force-main pressure", readings("station", Column("Pressure", "discharge_pressure_pa", "pressure"))),
        Graph("Power", readings("pump", Column("Power", "power_kw", "suffix:kW"))),
        standing_alarms(),
        Table(
            "Latest runs",
            runs(
                Column("Pump", "pump"),
                figure("run_time_s"),
                FLOW,
                UNCERTAINTY,
                HEAD,
                figure("pump_efficiency"),
                figure("wire_to_water_efficiency"),
                figure("force_main_velocity_ms"),
                Column("Note", "note"),
                newest=200,
            ),
            time="Started",
        ),
    ),
    marks=by_priority(STATION),
)
