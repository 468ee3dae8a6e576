"""The Spills and rain dashboard."""

from __future__ import annotations

from monitor.reports.figure_names import CAPACITY, CATCHMENT, SPILL, STORM, title_of
from monitor.reports.grafana.contents.parts import (
    INFLOW,
    MEAN,
    STATION,
    STATION_EVENTS,
    STATIONS,
    SUM,
    figure,
    quarters,
)
from monitor.reports.grafana.dashboard import Dashboard
from monitor.reports.grafana.panels import Graph, Table
from monitor.reports.grafana.queries import IN_RANGE, Column, Query

_SPILL = (Column("Station", "station"), *map(figure, SPILL), Column("Cause", "cause"))
_STORM = (Column("Station", "station"), *map(figure, STORM), Column("Note", "note"))
_CATCHMENT = tuple(map(figure, CATCHMENT))
_CAPACITY = (
    *map(figure, CAPACITY),
    Column("6-hour rain that would exceed it", "limiting_rain_6h_m", "rain"),
    Column("Note", "note"),
)

DASHBOARD = Dashboard(
    "rain",
    "Spills and rain",
    (STATIONS,),
    (
        Table(
            "Spills",
            Query("spill", _SPILL, STATION_EVENTS, newest=1000),
            "Volumes are estimates.",
            height=6,
            time="Start",
        ),
        Graph(
            "Rain",
            quarters("station", (figure("rain_m"),), SUM, ("station",)),
            "At the stations that have a gauge.",
            draw="bars",
            least_step="1h",
        ),
        Graph("Inflow", quarters("station", (INFLOW,), MEAN, ("station",)), least_step="1h"),
        Table(
            "Storms",
            Query("rain_event", _STORM, STATION_EVENTS, newest=1000),
            "RDII is the extra inflow that the storm caused. R is RDII as a share of the rain on the catchment.",
            time="Start",
        ),
        Table(
            "Catchments, leakiest first",
            Query("infiltration", _CATCHMENT, (STATION, IN_RANGE), by=("station",), newest=1),
            "Over the latest year, without the flow from stations upstream.",
            worst=(title_of("r_value"), title_of("base_infiltration_share")),
        ),
        Table(
            "Capacity",
            Query("capacity", _CAPACITY, (STATION, IN_RANGE), by=("station",), newest=1),
            "Over the latest year. Firm capacity is the measured flow with the largest pump out of service.",
            worst=(title_of("peak_share"),),
        ),
    ),
    days=30,
)
