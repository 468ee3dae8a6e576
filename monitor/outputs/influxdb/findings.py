"""Forwarding spills, storms, infiltration and capacity, under the names of the JSON report."""

from __future__ import annotations

from dataclasses import fields

from monitor.model.catchment import Capacity, Infiltration, RainEvent, Spill
from monitor.outputs.influxdb.protocol import line, milliseconds, series
from monitor.outputs.influxdb.writer import Writer
from monitor.store import Store
from monitor.store.findings import Changed

FINDINGS_MARK = "influxdb findings"
_BATCH = 50
_MOVES_S = 2 * 86400.0  # by which a fresh analysis may have moved an event's start

_MEASUREMENTS = {Spill: "spill", RainEvent: "rain_event", Infiltration: "infiltration", Capacity: "capacity"}
_TEXTS = ("note", "cause", "notes", "method", "detected_by")
_NOT_FIELDS = ("start", "end", "id")


def forward_findings(store: Store, writer: Writer) -> bool:
    """One batch. Says whether more is waiting.

    An event's start can move and its fields become unknown, so its earlier point is erased. It is written before
    that too, for a server that cannot erase.
    """
    changed = store.findings.changes(store.cursors.mark(FINDINGS_MARK), _BATCH)
    if not changed:
        return False
    writer.write([_point(each) for each in changed])
    for each in changed:
        if isinstance(event := each.finding, Spill | RainEvent):
            span = event.start - _MOVES_S, event.start + _MOVES_S
            if writer.erase(_MEASUREMENTS[type(event)], _tags(each), *span) and not each.withdrawn:
                writer.write([_point(each)])
    store.cursors.set_mark(FINDINGS_MARK, changed[-1].change)
    return len(changed) >= _BATCH


def _tags(changed: Changed) -> dict[str, str]:
    numbered = isinstance(changed.finding, Spill | RainEvent)
    return {"station": changed.station} | ({"number": str(changed.id)} if numbered else {})


def _point(changed: Changed) -> str:
    """An event stands at its start, and a summary at the end of the time that it covers."""
    finding = changed.finding
    values = {each.name: getattr(finding, each.name) for each in fields(finding) if each.name not in _NOT_FIELDS}
    cells: dict[str, float | str | None] = {name: one for name, one in values.items() if isinstance(one, int | float)}
    cells |= {name: values[name] or "" for name in _TEXTS if name in values}
    beginning = series(_MEASUREMENTS[type(finding)], **_tags(changed))
    if isinstance(finding, Spill | RainEvent):
        cells |= {"end_ms": finding.end and milliseconds(finding.end), "withdrawn": changed.withdrawn}
        return line(beginning, cells, finding.start)
    if isinstance(finding, Capacity):
        cells |= {f"limiting_rain_{one.duration_s / 3600:.0f}h_m": one.rain_m for one in finding.limiting_storms}
    return line(beginning, cells, finding.end)
