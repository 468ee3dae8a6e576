"""Every route. A path, a parameter or a key that has been released is never taken back."""

from monitor.web.api import alarms, catchments, health, history, metrics, notes, pumps, reports, session, stations
from monitor.web.api.endpoint import Endpoint

_V1 = "/api/v1"
_STATION = _V1 + "/stations/{station}"
_SPILL = _V1 + "/spills/{spill}"
_REPORT = _V1 + "/reports/{period}"

ENDPOINTS = (
    Endpoint("GET", "/healthz", health.healthz, role=None),
    Endpoint("GET", "/metrics", metrics.metrics, media_type="text/plain"),
    Endpoint("GET", f"{_V1}/health", health.get_health),
    Endpoint("GET", f"{_V1}/session", session.get_session, role=None),
    Endpoint("POST", f"{_V1}/session", session.sign_in, role=None, reply=session.Session),
    Endpoint("DELETE", f"{_V1}/session", session.sign_out, role=None, reply=session.Session),
    Endpoint("GET", f"{_V1}/summary", stations.get_summary),
    Endpoint("GET", f"{_V1}/stations", stations.list_stations),
    Endpoint("GET", _STATION, stations.get_station),
    Endpoint("GET", f"{_STATION}/trend", history.get_trend, lane="history"),
    Endpoint("GET", f"{_STATION}/readings", history.get_readings, lane="history"),
    Endpoint("GET", f"{_STATION}/runs", history.list_runs, lane="history"),
    Endpoint("GET", f"{_STATION}/intervals", history.list_intervals, lane="history"),
    Endpoint("GET", _STATION + "/pumps/{pump}", pumps.get_pump, lane="history"),
    Endpoint("GET", f"{_STATION}/record", notes.get_record, lane="history"),
    Endpoint("POST", f"{_STATION}/notes", notes.add_note, role="operator"),
    Endpoint("POST", f"{_STATION}/notes/withdraw", notes.withdraw_note, role="operator", lane="history"),
    Endpoint("GET", f"{_STATION}/marks", notes.list_marks, lane="history"),
    Endpoint("GET", f"{_STATION}/storms", catchments.list_storms, lane="history"),
    Endpoint("GET", f"{_V1}/catchments", catchments.list_catchments, lane="history"),
    Endpoint("GET", f"{_V1}/spills", catchments.list_spills, lane="history"),
    Endpoint("GET", _SPILL, catchments.get_spill, lane="history"),
    Endpoint("GET", f"{_SPILL}/record", catchments.get_spill_record, lane="history", media_type="text/html"),
    Endpoint("POST", f"{_SPILL}/remarks", catchments.remark_on_spill, role="operator"),
    Endpoint("GET", _REPORT, reports.get_report, lane="reports", media_type="text/html"),
    Endpoint("GET", _REPORT + "/{table}", reports.get_report_table, lane="reports", media_type="text/csv"),
    Endpoint("GET", f"{_V1}/alarms", alarms.list_alarms),
    Endpoint("GET", _V1 + "/alarms/{alarm}", alarms.get_alarm),
    Endpoint("POST", _V1 + "/alarms/{alarm}/acknowledge", alarms.acknowledge, role="operator"),
    Endpoint("POST", _V1 + "/alarms/{alarm}/shelve", alarms.shelve, role="operator"),
    Endpoint("POST", f"{_V1}/acknowledgements", alarms.acknowledge_many, role="operator"),
    Endpoint("GET", f"{_V1}/holds", alarms.list_holds),
    Endpoint("POST", f"{_V1}/holds", alarms.remove_from_service, role="operator"),
    Endpoint("POST", f"{_V1}/holds/release", alarms.release, role="operator"),
    Endpoint("GET", f"{_V1}/journal", alarms.read_journal),
)
