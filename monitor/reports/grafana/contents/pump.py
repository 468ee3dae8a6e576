"""The Pump health dashboard."""

from __future__ import annotations

from monitor.reports.figure_names import METHODS, title_of
from monitor.reports.grafana.contents.alarm_parts import (
    by_priority,
)
from monitor.reports.grafana.contents.parts import (
    FLOW,
    HEAD,
    LEAST,
    MOST,
    ONE_STATION,
    PUMP,
    PUMPS,
    STATION,
    TOTALS_NOTE,
    UNCERTAINTY,
    figure,
    pump_graph,
    pump_totals,
    readings,
    runs,
)
from monitor.reports.grafana.dashboard import Dashboard
from monitor.reports.grafana.panels import Graph, Scatter, Table
from monitor.reports.grafana.queries import Column

_FORWARDED_METHODS = [name for name in METHODS if name != "system_curve"]

DASHBOARD = Dashboard(
    "pump",
    "Pump health",
    (ONE_STATION, PUMPS),
    (
        Table(
            "Totals and means",
            pump_totals("pump"),
            TOTALS_NOTE,
            height=5,
        ),
        pump_graph("Flow", FLOW, UNCERTAINTY, note="While running, with the half-width of its 95 % interval."),
        pump_graph(
            "Flow by method",
            *(Column(METHODS[name], f"{name}_m3s", "flow") for name in _FORWARDED_METHODS),
            note="After calibration. A method that departs from the others points to a fault in its instrument.",
        ),
        pump_graph(
            "Efficiency",
            figure("pump_efficiency"),
            figure("wire_to_water_efficiency"),
            note="Where only current is measured, these use an estimate of power.",
        ),
        pump_graph(
            "Against the catalogue",
            figure("curve_head_share"),
            figure("curve_efficiency_share"),
            note="At the same flow and speed. Wear shows as a slow fall, and a clog as a step.",
        ),
        pump_graph(
            "NPSH", Column("available", "npsha_min_m", "length", LEAST), Column("required", "npshr_m", "length", MOST)
        ),
        pump_graph(title_of("bep_share"), figure("bep_share")),
        pump_graph(title_of("energy_kwh_m3"), figure("energy_kwh_m3")),
        Scatter("Operating points", runs(FLOW, HEAD, newest=5000), "Head against flow, one point for each run."),
        Graph("Suction pressure", readings("pump", Column("Pressure", "suction_pressure_pa", "pressure")), width=8),
        Graph("Current", readings("pump", Column("Current", "current_a", "current")), width=8),
        Graph("Speed", readings("pump", Column("Speed", "speed_share", "share")), width=8),
    ),
    marks=by_priority(STATION, f"({PUMP} OR \"pump\" = '')"),
    days=14,
)
