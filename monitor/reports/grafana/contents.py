"""What the six dashboards show. The names are those of docs/influxdb.md."""

from __future__ import annotations

from dataclasses import replace

from monitor.reports.grafana.dashboard import Dashboard, Marks, Variable
from monitor.reports.grafana.panels import PRIORITY_COLOURS, Figures, Graph, Scatter, Table
from monitor.reports.grafana.queries import IN_RANGE, STEP, Column, Query, chosen

_MEAN, _SUM, _LEAST, _MOST, _LAST = "mean({})", "sum({})", "min({})", "max({})", "last({})"
_STATION, _PUMP, _INSTANCE = chosen("station"), chosen("pump"), chosen("instance")
_STANDS = '"withdrawn" = 0'  # a later analysis may take back a result, and not every server can delete it
_QUARTERS = ("\"period\" = '15m'", _STANDS, IN_RANGE)
# What is older is not shown as "now". Health is written each minute, and a station may report each quarter hour.
_FRESH_HEALTH, _FRESH_STATUS = "time > now() - 5m", "time > now() - 20m"

# Every station of the station file has an alarm count, also one that has never been heard from.
_ONE_STATION, _STATIONS = Variable("station", "alarm_count", several=False), Variable("station", "alarm_count")

_INFLOW, _PUMPED = Column("Inflow", "inflow_m3s", "flow"), Column("Pumped", "pumped_m3s", "flow")
_FLOW, _HEAD = Column("Flow", "flow_m3s", "flow"), Column("Head", "head_m", "length")
_DOUBT = Column("± 95 %", "flow_uncertainty_m3s", "flow")
_WIRE_TO_WATER = Column("Wire-to-water efficiency", "wire_to_water_efficiency", "share")
_ENERGY_PER_VOLUME = Column("Energy per volume", "energy_kwh_m3", "energy_per_volume")
_NPSH_MARGIN = Column("Least NPSH margin", "npsh_margin_m", "length", _LEAST)
_NOW = (
    Column("Level", "level_m", "length"),
    _INFLOW,
    _PUMPED,
    Column("Pumps running", "pumps_running"),
    Column("Time to overflow", "time_to_overflow_s", "s"),
    Column("If the pumps stopped", "time_to_overflow_stopped_s", "s"),
)
_COUNTS = (
    *(Column(name.capitalize(), name, alert=colour) for name, colour in PRIORITY_COLOURS.items()),
    Column("Unacknowledged", "unacknowledged", alert="orange"),
    Column("Shelved or out of service", "held"),
)
_PUMP_TOTALS = (
    Column("Run time", "run_time_s", "s", _SUM),
    Column("Starts", "starts", "none", _SUM),
    Column("Volume", "volume_m3", "volume", _SUM),
    Column("Energy", "energy_kwh", "suffix:kWh", _SUM),
    Column("Avoidable energy", "shortfall_kwh", "suffix:kWh", _SUM),
    _FLOW,
    _WIRE_TO_WATER,
    Column("Of catalogue head", "curve_head_share", "share"),
    _NPSH_MARGIN,
)
_TOTALS_NOTE = "Over the time range. Avoidable energy is what a pump of attainable efficiency would have saved."
_ALARM = (
    Column("Station", "station"),
    Column("Pump", "pump"),
    Column("Priority", "priority"),
    Column("Alarm", "title"),
    Column("State", "state"),
    Column("Message", "message"),
)


def _quarters(
    measurement: str, columns: tuple[Column, ...], function: str, by: tuple[str, ...] = (), step: str | None = STEP
) -> Query:
    chosen_pump = (_PUMP,) if by == ("pump",) else ()
    return Query(measurement, columns, (_STATION, *chosen_pump, *_QUARTERS), function, by, step, of_results=True)


def _readings(measurement: str, *columns: Column) -> Query:
    by, where = (("pump",), (_STATION, _PUMP)) if measurement == "pump" else ((), (_STATION,))
    return Query(measurement, columns, (*where, IN_RANGE), _MEAN, by, STEP)


def _well_graph(title: str, *columns: Column, note: str = "") -> Graph:
    query = _quarters("station", columns, _MEAN)
    return Graph(title, query, note, least_step="15m")


def _pump_graph(title: str, *columns: Column, note: str = "", draw: str = "points", step: str = "15m") -> Graph:
    query = _quarters("pump", columns, _MEAN, ("pump",))
    return Graph(title, query, note, draw=draw, least_step=step)


def _runs(*columns: Column, newest: int) -> Query:
    return Query("run", columns, (_STATION, _PUMP, _STANDS, IN_RANGE), newest=newest, of_results=True)


def _total_of_latest(measurement: str, columns: tuple[Column, ...], tag: str) -> Query:
    """The sum over all stations or daemons of what each said last."""
    fields = tuple(Column(column.field, column.field) for column in columns)
    latest = Query(measurement, fields, (chosen(tag), _FRESH_HEALTH), _LAST, (tag,))
    return Query(latest, columns, (_FRESH_HEALTH,), _SUM)


def _alarm_counts(*more: Column) -> Figures:
    return Figures("Standing alarms", _total_of_latest("alarm_count", (*more, *_COUNTS), "station"))


def _with_latest_states(table: Table, span: str, *where: str, note: str | None = None) -> Table:
    """On InfluxDB 3, a table of alarms shows each one's latest point of `alarm_state`."""
    tags = ("station", "pump", "alarm")
    columns = (Column("Raised", "raised_ms", "dateTimeAsIso"), *(c for c in table.query.columns if c.field not in tags))
    fields = tuple(Column(name, name) for name in (*(column.field for column in columns), "active", "withdrawn"))
    latest = Query("alarm_state", fields, (_STATION, span), _LAST, tags)
    query = Query(latest, columns, (*where, _STANDS, span), by=tags)
    shown = replace(table, query=query, description=note or table.description, time=None, worst=("Raised",))
    return replace(table, on_version_3=replace(shown, hidden=("alarm",)))


def _standing_alarms() -> Table:
    stands = '"active" = 1'
    query = Query("alarm", _ALARM, (_STATION, stands, _STANDS), newest=1000)
    table = Table("Alarms that stand now", query, "Whatever the time range.", time="Raised")
    return _with_latest_states(table, _FRESH_HEALTH, stands)


def _by_priority(*where: str) -> tuple[Marks, ...]:
    return tuple(
        Marks(f"{name.capitalize()} alarms", colour, (*where, f"\"priority\" = '{name}'", _STANDS, IN_RANGE))
        for name, colour in PRIORITY_COLOURS.items()
    )


def _daemon_graph(title: str, column: Column, note: str = "") -> Graph:
    query = Query("monitor", (column,), (_INSTANCE, IN_RANGE), _MOST, ("instance",), STEP)
    return Graph(title, query, note, width=8, least_step="1m")


def _counter_graph(title: str, measurement: str, field: str, unit: str = "none", note: str = "") -> Graph:
    """How much a count since start-up grew in each step. The fall at a restart is left out."""
    counters = ("instance", "connection") if measurement == "connection" else ("instance",)
    growth = Query(
        measurement, (Column("growth", field),), (_INSTANCE, IN_RANGE), "non_negative_difference({})", counters
    )
    query = Query(growth, (Column(title, "growth", unit),), (IN_RANGE,), _SUM, ("instance",), STEP)
    return Graph(title, query, note, width=8, draw="bars", least_step="5m")


_FLEET = Dashboard(
    "fleet",
    "Fleet",
    (_STATIONS,),
    (
        _alarm_counts(Column("Stations", "active", function="count({})")),
        Table(
            "Stations, worst first",
            Query("alarm_count", _COUNTS[:4], (_STATION, _FRESH_HEALTH), by=("station",), newest=1),
            "A dash means unknown, or that the station has been silent for 20 minutes.",
            height=12,
            beside=Query("status", _NOW, (_STATION, _FRESH_STATUS), by=("station",), newest=1),
            worst=("High", "Medium", "Low"),
        ),
        Graph(
            "Total flow",
            _quarters("station", (_INFLOW, _PUMPED), _SUM, step="time(15m)"),
            "Of the stations whose flow is known. Water that passes through two stations counts twice.",
        ),
        Graph(
            "Total energy",
            _quarters("station", (Column("Energy", "energy_kwh", "suffix:kWh"),), _SUM),
            draw="bars",
            least_step="1h",
        ),
        Table(
            "Pumps, by the energy that a repair would save",
            _quarters("pump", _PUMP_TOTALS, _MEAN, ("station", "pump"), None),
            _TOTALS_NOTE,
            height=10,
            worst=("Avoidable energy",),
        ),
    ),
)

_PUMPS = Variable("pump", "pump", within="station")

_WELL = Dashboard(
    "station",
    "Station",
    (_ONE_STATION, _PUMPS),
    (
        Figures(
            "Now",
            Query("status", _NOW, (_STATION, _FRESH_STATUS), newest=1),
            "Time to overflow is unknown while the level is not heading there.",
        ),
        Graph(
            "Level",
            _readings(
                "station", Column("Highest", "level_m", "length", _MOST), Column("Lowest", "level_m", "length", _LEAST)
            ),
            "The extremes in each step, so that no peak is averaged away.",
            width=24,
        ),
        _well_graph("Inflow and pumped flow", _INFLOW, _PUMPED, note="Means of each quarter hour."),
        _well_graph(
            "Time to overflow if the pumps stopped", Column("Least", "time_to_overflow_stopped_s", "s", _LEAST)
        ),
        _pump_graph("Run time", Column("Run time", "run_time_s", "s", _SUM), draw="bars", step="1h"),
        _pump_graph("Starts", Column("Starts", "starts", "none", _SUM), draw="bars", step="1h"),
        Graph("Force main pressure", _readings("station", Column("Pressure", "discharge_pressure_pa", "pressure"))),
        Graph("Power", _readings("pump", Column("Power", "power_kw", "suffix:kW"))),
        _standing_alarms(),
        Table(
            "Latest runs",
            _runs(
                Column("Pump", "pump"),
                Column("Run time", "run_time_s", "s"),
                _FLOW,
                _DOUBT,
                _HEAD,
                _WIRE_TO_WATER,
                Column("Force main velocity", "force_main_velocity_ms", "velocity"),
                Column("Note", "note"),
                newest=200,
            ),
            time="Started",
        ),
    ),
    marks=_by_priority(_STATION),
)

_HEALTH = Dashboard(
    "pump",
    "Pump health",
    (_ONE_STATION, _PUMPS),
    (
        Table(
            "Totals and means",
            _quarters("pump", _PUMP_TOTALS, _MEAN, ("pump",), None),
            _TOTALS_NOTE,
            height=5,
        ),
        _pump_graph("Flow", _FLOW, _DOUBT, note="While running, with the half-width of its 95 % interval."),
        _pump_graph(
            "Flow by method",
            Column("level cycle", "level_cycle_m3s", "flow"),
            Column("suction step", "suction_step_m3s", "flow"),
            Column("suction differential", "suction_differential_m3s", "flow"),
            Column("head curve", "head_curve_m3s", "flow"),
            Column("power curve", "power_curve_m3s", "flow"),
            Column("meter", "meter_m3s", "flow"),
            note="One method parting from the others points to its instrument.",
        ),
        _pump_graph(
            "Efficiency",
            Column("pump", "pump_efficiency", "share"),
            Column("wire to water", "wire_to_water_efficiency", "share"),
            note="Where only current is measured, these rest on an estimate of power.",
        ),
        _pump_graph(
            "Against the catalogue",
            Column("head", "curve_head_share", "share"),
            Column("efficiency", "curve_efficiency_share", "share"),
            note="At the same flow and speed. Wear shows as a slow fall, and a clog as a step.",
        ),
        _pump_graph(
            "NPSH", Column("available", "npsha_min_m", "length", _LEAST), Column("required", "npshr_m", "length", _MOST)
        ),
        _pump_graph("Share of best-efficiency flow", Column("Share", "bep_share", "share")),
        _pump_graph("Energy per volume", _ENERGY_PER_VOLUME),
        Scatter("Operating points", _runs(_FLOW, _HEAD, newest=5000), "Head against flow, one point for each run."),
        Graph("Suction pressure", _readings("pump", Column("Pressure", "suction_pressure_pa", "pressure")), width=8),
        Graph("Current", _readings("pump", Column("Current", "current_a", "current")), width=8),
        Graph("Speed", _readings("pump", Column("Speed", "speed_share", "share")), width=8),
    ),
    marks=_by_priority(_STATION, f"({_PUMP} OR \"pump\" = '')"),
    days=14,
)

_RAISED = (Column("Alarms", "id", function="count({})"),)
_IN_RANGE = (_STATION, _STANDS, IN_RANGE)

_SPILL = (
    Column("Station", "station"),
    Column("Lasted", "duration_s", "s"),
    Column("Volume", "volume_m3", "volume"),
    Column("At least", "volume_low_m3", "volume"),
    Column("At most", "volume_high_m3", "volume"),
    Column("Cause", "cause"),
)
_R = Column("R", "r_value", "share")
_PEAK = Column("Peak hour", "peak_inflow_m3s", "flow")
_STORM = (
    Column("Station", "station"),
    Column("Rain", "rain_m", "rain"),
    Column("RDII", "rdii_m3", "volume"),
    _R,
    _PEAK,
    Column("Lag", "lag_s", "s"),
    Column("Note", "note"),
)
_CATCHMENT = (
    _R,
    Column("Storms", "storms"),
    Column("Dry-weather flow", "dry_flow_m3s", "flow"),
    Column("Base infiltration", "base_infiltration_share", "share"),
    Column("A person, dry", "dry_flow_per_person_m3s", "flow_per_person"),
    Column("A person, in storms", "storm_flow_per_person_m3s", "flow_per_person"),
)
_CAPACITY = (
    Column("Firm capacity", "firm_capacity_m3s", "flow"),
    _PEAK,
    Column("Peak over firm", "peak_share", "share"),
    Column("Standby needed", "standby_s", "s"),
    Column("Days with scour", "scour_days_share", "share"),
    Column("Limiting 6-hour rain", "limiting_rain_6h_m", "rain"),
    Column("Note", "note"),
)

_WEATHER = Dashboard(
    "rain",
    "Spills and rain",
    (_STATIONS,),
    (
        Table(
            "Spills", Query("spill", _SPILL, _IN_RANGE, newest=1000), "Volumes are estimates.", height=6, time="Began"
        ),
        Graph(
            "Rain",
            _quarters("station", (Column("Rain", "rain_m", "rain"),), _SUM, ("station",)),
            "At the stations that have a gauge.",
            draw="bars",
            least_step="1h",
        ),
        Graph("Inflow", _quarters("station", (_INFLOW,), _MEAN, ("station",)), least_step="1h"),
        Table(
            "Storms",
            Query("rain_event", _STORM, _IN_RANGE, newest=1000),
            "RDII is the inflow above dry weather's, and R its share of the rain on the catchment.",
            time="Began",
        ),
        Table(
            "Catchments, leakiest first",
            Query("infiltration", _CATCHMENT, (_STATION, IN_RANGE), by=("station",), newest=1),
            "Over the latest year, without the flow from stations upstream.",
            worst=("R", "Base infiltration"),
        ),
        Table(
            "Capacity",
            Query("capacity", _CAPACITY, (_STATION, IN_RANGE), by=("station",), newest=1),
            "Over the latest year. Firm capacity is the measured flow with the largest pump out.",
            worst=("Peak over firm",),
        ),
    ),
    days=30,
)

_ALARMS = Dashboard(
    "alarms",
    "Alarms",
    (_STATIONS,),
    (
        _alarm_counts(),
        _standing_alarms(),
        Graph(
            "Alarms in each ten minutes",
            Query("alarm", _RAISED, _IN_RANGE, step="time(10m)"),
            "By EEMUA 191, an operator can deal with about one. Ten is a flood.",
            draw="bars",
        ),
        Table("Most frequent", Query("alarm", _RAISED, _IN_RANGE, by=("station", "kind")), width=12, worst=("Alarms",)),
        _with_latest_states(
            Table(
                "History",
                Query(
                    "alarm",
                    (*_ALARM, Column("Lasted", "duration_s", "s"), Column("Acknowledged by", "acknowledged_by")),
                    _IN_RANGE,
                    newest=1000,
                ),
                "The latest 1,000 in the time range.",
                height=12,
                time="Raised",
            ),
            IN_RANGE,
            note="Those that stood or changed in the time range.",
        ),
    ),
    days=7,
)

_DAEMON = (
    Column("Faults", "faults", alert="red"),
    Column("Pages owed", "pages_owed", alert="orange"),
    Column("Points rejected", "points_rejected", alert="yellow"),
    Column("Stations", "stations"),
    Column("Up for", "uptime_s", "s"),
)
_CONNECTION = (
    Column("State", "connected"),
    Column("Readings", "readings"),
    Column("Polls", "polls"),
    Column("Missed polls", "missed_polls"),
    Column("Errors", "errors"),
    Column("Latest error", "last_error"),
)

_MONITOR = Dashboard(
    "monitor",
    "Monitor health",
    (Variable("instance", "monitor"),),
    (
        Table(
            "Daemons",
            Query("monitor", _DAEMON, (_INSTANCE, IN_RANGE), by=("instance",), newest=1),
            "Each reports every minute. One that was last heard earlier has stopped, or cannot reach InfluxDB.",
            height=5,
            time="Last heard",
        ),
        Table(
            "Connections",
            Query("connection", _CONNECTION, (_INSTANCE, _FRESH_HEALTH), by=("connection", "instance"), newest=1),
            "Counts are since the daemon started.",
            height=10,
            worst=("Errors",),
        ),
        _counter_graph("Readings", "connection", "readings"),
        _counter_graph("Missed polls", "connection", "missed_polls"),
        _counter_graph("Processor time", "monitor", "cpu_s", "s", "Used in each step, which is five minutes or more."),
        _daemon_graph("Readings waiting for InfluxDB", Column("Waiting", "readings_waiting")),
        _daemon_graph("Size of the store", Column("Store", "store_bytes", "bytes")),
        _daemon_graph("Free disk", Column("Free", "disk_free_bytes", "bytes", _LEAST)),
    ),
    marks=(Marks("Monitor faults", "orange", ("\"kind\" = 'monitor_fault'", _STANDS, IN_RANGE)),),
)

DASHBOARDS = (_FLEET, _WELL, _HEALTH, _WEATHER, _ALARMS, _MONITOR)
