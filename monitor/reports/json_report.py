"""The JSON report of `analyze`: SI units, with the unit in each key."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable
from typing import Any, TextIO
from zoneinfo import ZoneInfo

from pydantic_core import to_json

from monitor.analyzers.results.summary import days
from monitor.model.catchment import RANKED_BY, Findings, Ranked, count_spills, rank_catchments
from monitor.model.records import to_record
from monitor.model.results import Analysis
from monitor.model.station import Station
from monitor.reports.pump_totals import PumpTotals, pump_totals
from monitor.reports.unwatched import unwatched_pumps

_OPENING = '{"stations": ['
_encode = json.JSONEncoder(allow_nan=False, check_circular=False).encode


def write_report(results: Iterable[tuple[Station, Analysis]], zone: ZoneInfo, out: TextIO) -> None:
    """Written a record to a line as it is made, so that a year's results are never in memory a second time.

    Nothing is written until the first station's results have come, so bad input leaves no part of a report.
    """
    infiltrations = []
    for number, (station, analysis) in enumerate(results):
        status = analysis.status and to_record(analysis.status)
        infiltrations.append((station.id, analysis.findings.infiltration))
        out.write("," if number else _OPENING)
        out.write(f'\n{{"id": {_encode(station.id)}, "name": {_encode(station.name)}')
        _write_list("doubts", map(to_record, analysis.doubts), out)
        _write_findings(analysis.findings, out)
        _write_list("runs", map(to_record, analysis.runs), out, _encode_figures)
        _write_list("intervals", map(to_record, analysis.intervals), out, _encode_figures)
        _write_list("alarms", map(to_record, analysis.alarms), out)
        _write_list("days", map(to_record, days(analysis.intervals, zone)), out)
        unknown = unwatched_pumps(station, analysis)
        _write_list("pumps", (_pump_record(pump, unknown) for pump in pump_totals(station, analysis)), out)
        out.write(f',\n "status": {_encode(status)}}}')
    out.write("\n]" if infiltrations else _OPENING + "]")
    _write_list("catchments", map(_ranked_record, rank_catchments(infiltrations)), out)
    out.write("}\n")


def _ranked_record(one: Ranked) -> dict[str, Any]:
    figures = {name: getattr(one.infiltration, name) for name in RANKED_BY}
    return {"station": one.station, "ranks": to_record(one.ranks), **figures}


def _write_findings(findings: Findings, out: TextIO) -> None:
    _write_list("spills", map(to_record, findings.spills), out)
    _write_list("rain_events", map(to_record, findings.rain_events), out)
    counts = count_spills(findings.spills)
    for name, one in (
        ("spill_counts", counts),
        ("infiltration", findings.infiltration),
        ("capacity", findings.capacity),
    ):
        out.write(f',\n "{name}": {_encode(one and to_record(one))}')


def _encode_figures(record: Any) -> str:
    """Five times as fast as `_encode` on floats. It does not escape the letters that an old console cannot show."""
    text = to_json(record)
    return text.decode() if text.isascii() else _encode(record)


def _write_list(
    name: str, records: Iterable[dict[str, Any]], out: TextIO, encode: Callable[[Any], str] = _encode
) -> None:
    out.write(f',\n "{name}": [')
    for number, record in enumerate(records):
        out.write(f"{',' if number else ''}\n  {encode(record)}")
    out.write("]")


def _pump_record(pump: PumpTotals, unwatched: set[str]) -> dict[str, Any]:
    record = to_record(pump)
    total: dict[str, Any] = record.pop("total")
    if pump.total.pump in unwatched:
        total |= {"starts": None, "run_time_s": None}
    return total | record
