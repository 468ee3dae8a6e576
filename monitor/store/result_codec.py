"""Runs, intervals and status as stored: JSON, deflated against a dictionary of its own field names."""

from __future__ import annotations

import json
import math
import zlib
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, TypeVar

from monitor.model.results import Interval, PumpPeriod, PumpStatus, Run, Status, SystemCurve

Result = Run | Interval | Status
_T = TypeVar("_T")

# Part of the format: never change it. A field that is missing here is stored all the same, in a few bytes more.
_DICTIONARY = (
    b'"system_curve":{"static_level_m":"friction_s2m5":"meter_drift":{},"running":false,"power_kw":"npsha_m":"time":'
    b'"note":"duration_s":900.0,"coverage":1.0,"inflow_m3s":0.0,"inflow_uncertainty_m3s":0.000,"pumped_m3s":0.0,'
    b'"pumped_uncertainty_m3s":0.000,"level_m":"time_to_overflow_s":"time_to_overflow_stopped_s":"pumps":[{"pump":"P1",'
    b'"run_time_s":"flow_m3s":0.0,"flow_uncertainty_m3s":0.00,"methods":{"level_cycle":0.0,"suction_step":0.0,'
    b'"suction_differential":0.0,"head_curve":0.0,"power_curve":0.0,"meter":0.0},"volume_m3":"speed_share":1.0,'
    b'"head_m":"energy_kwh":"energy_kwh_m3":0.0,"power_estimated":false,"wire_to_water_efficiency":0.'
    b'"pump_efficiency":0."bep_share":0."curve_head_share":0."curve_efficiency_share":0."optimization_rating":0.'
    b'"shortfall_kwh":0."npsha_min_m":"npshr_m":"npsh_margin_m":"force_main_velocity_ms":"starts":1}],"start":1,"end":1'
)
_TIMES = frozenset({"start", "end", "time"})


def encode(result: Result) -> bytes:
    """Numbers other than times keep seven digits, so that a replay's last-bit differences are not changes."""
    packer = zlib.compressobj(wbits=-13, memLevel=5, zdict=_DICTIONARY)
    return packer.compress(json.dumps(_plain(result), separators=(",", ":")).encode()) + packer.flush()


def decode_run(data: bytes) -> Run:
    return _build(Run, {"pump": None, "end": None, **_load(data)})


def decode_interval(data: bytes) -> Interval:
    given = _load(data)
    given["pumps"] = [_build(PumpPeriod, {"pump": None, **pump}) for pump in given["pumps"]]
    return _build(Interval, given)


def decode_status(data: bytes) -> Status:
    given = _load(data)
    given["pumps"] = [_build(PumpStatus, {"pump": None, **pump}) for pump in given["pumps"]]
    if "system_curve" in given:
        given["system_curve"] = _build(SystemCurve, given["system_curve"])
    return _build(Status, given)


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.7g}") if math.isfinite(value) else None
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if is_dataclass(value):
        value = {name: getattr(value, name) for name in _names(type(value))}  # type: ignore[arg-type]
    if isinstance(value, dict):
        pairs = ((key, item if key in _TIMES else _plain(item)) for key, item in value.items() if item is not None)
        return {key: item for key, item in pairs if item is not None}
    return value.item() if hasattr(value, "item") else value  # numpy's own integers and booleans


def _load(data: bytes) -> Any:
    return json.loads(zlib.decompressobj(wbits=-13, zdict=_DICTIONARY).decompress(data).decode())


def _build(kind: type[_T], given: dict[str, Any]) -> _T:
    """Fields that a later release has dropped are ignored; those it has added take their defaults."""
    names = _names(kind)  # type: ignore[arg-type]
    return kind(**(given if given.keys() <= names.keys() else {k: v for k, v in given.items() if k in names}))


@cache
def _names(kind: Any) -> dict[str, None]:
    return dict.fromkeys(field.name for field in fields(kind))
