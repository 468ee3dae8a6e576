"""The Fleet dashboard."""

from __future__ import annotations

from monitor.reports.figure_names import title_of
from monitor.reports.grafana.contents.alarm_parts import (
    COUNTS,
    alarm_counts,
)
from monitor.reports.grafana.contents.parts import (
    FRESH_HEALTH,
    FRESH_STATUS,
    INFLOW,
    NOW,
    PUMPED,
    STATION,
    STATIONS,
    SUM,
    TOTALS_NOTE,
    figure,
    pump_totals,
    quarters,
)
from monitor.reports.grafana.dashboard import Dashboard
from monitor.reports.grafana.panels import Graph, Table
from monitor.reports.grafana.queries import Column, Query

DASHBOARD = Dashboard(
    "fleet",
    "Fleet",
    (STATIONS,),
    (
        alarm_counts(Column("Stations", "active", function="count({})")),
        Table(
            "Stations, worst first",
            Query("alarm_count", COUNTS[:4], (STATION, FRESH_HEALTH), by=("station",), newest=1),
            "A dash means unknown, or that the station has been silent for 20 minutes.",
            height=12,
            beside=Query("status", NOW, (STATION, FRESH_STATUS), by=("station",), newest=1),
            worst=("High", "Medium", "Low"),
        ),
        Graph(
            "Total flow",
            quarters("station", (INFLOW, PUMPED), SUM, step="time(15m)"),
            "Of the stations whose flow is known. Water that passes through two stations counts twice.",
        ),
        Graph(
            "Total energy",
            quarters("pump", (figure("energy_kwh"),), SUM),
            "Of the pumps whose energy is known.",
            draw="bars",
            least_step="1h",
        ),
        Table(
            "Pumps, by the energy that a new pump would save",
            pump_totals("station", "pump"),
            TOTALS_NOTE,
            height=10,
            worst=(title_of("shortfall_kwh"),),
        ),
    ),
)
