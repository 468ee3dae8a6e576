"""Alarm kinds, their settings, and what the engine says when one begins or ends."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Literal

Priority = Literal["low", "medium", "high"]

Values = Mapping[str, float | None]
"""An alarm's evidence in SI, named as in the report: `level_m`, `flow_m3s`. None where it is unknown."""

AGAINST = " against "  # joins, as a sensor_fault's subject, the tags of two instruments that contradict each other


@dataclass(frozen=True, slots=True)
class AlarmSetting:
    """What a user may set for one kind. `None` leaves the value that lies beneath."""

    enabled: bool | None = None
    priority: Priority | None = None
    limit: float | None = None  # in SI, of the kind's dimension
    deadband: float | None = None  # how far back past the limit the value must come; same dimension
    delay: float | None = None  # seconds for which the condition must hold
    ratio: float | None = None  # npsh_low only: the least NPSHa over NPSHr
    upper_limit: float | None = None  # off_bep only

    def over(self, base: AlarmSetting) -> AlarmSetting:
        """These settings, with `base` filling what they leave open."""
        given = {f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) is not None}
        return replace(base, **given)


@dataclass(frozen=True, slots=True)
class Kind:
    title: str
    of_pump: bool  # raised per pump, so that a pump may have its own settings
    dimension: Literal["length", "share", "time", "count"] | None  # of limit and deadband; None if it has neither
    defaults: AlarmSetting
    of_delivery: bool = False  # it says that readings did not arrive in time, which their arriving later cannot undo


def _defaults(
    priority: Priority, limit: float | None, deadband: float | None, delay: float, **more: float
) -> AlarmSetting:
    return AlarmSetting(True, priority, limit, deadband, delay, **more)


KINDS: dict[str, Kind] = {
    "npsh_low": Kind("Low suction margin", True, "length", _defaults("medium", 1.0, 0.3, 300, ratio=1.3)),
    "cavitation": Kind("Cavitation", True, "length", _defaults("high", 0.0, 0.3, 60)),
    "pump_clogged": Kind("Pump clogged", True, "share", _defaults("medium", 0.88, 0.05, 600)),
    "no_flow": Kind("Running with no flow", True, "share", _defaults("high", 0.25, 0.25, 90)),
    "efficiency_low": Kind("Low efficiency", True, "share", _defaults("low", 0.85, 0.03, 3600)),
    "off_bep": Kind("Outside its range", True, "share", _defaults("low", 0.6, 0.05, 14400, upper_limit=1.2)),
    "short_cycling": Kind("Starting too often", True, "count", _defaults("low", 15, 3, 0)),
    "check_valve_leak": Kind("Check valve leaking", False, "length", _defaults("medium", 0.15, 0.07, 1800)),
    "force_main_break": Kind("Force main broken", False, "share", _defaults("high", 0.8, 0.1, 240)),
    "force_main_restricted": Kind("Force main restricted", False, "share", _defaults("medium", 0.9, 0.04, 600)),
    "high_level": Kind("High level", False, "length", _defaults("high", None, 0.15, 10)),
    "overflow_risk": Kind("Overflow risk", False, "time", _defaults("high", 1800, 1800, 120)),
    "overflow": Kind("Overflow", False, "length", _defaults("high", None, 0.15, 0)),
    "power_failure": Kind("Power failure", False, None, _defaults("high", None, None, 10)),
    "pump_fault": Kind("Pump fault", True, None, _defaults("medium", None, None, 10)),
    "no_standby": Kind("No standby pump", False, "count", _defaults("high", 1, 0, 15)),
    "contact": Kind("Contact", True, None, _defaults("medium", None, None, 10)),
    "low_submergence": Kind("Low submergence", True, "length", _defaults("low", 0.0, 0.1, 600)),
    "failed_to_start": Kind("No pump started", False, "length", _defaults("high", 0.2, 0.1, 120)),
    "sensor_fault": Kind("Instrument fault", True, None, _defaults("medium", None, None, 600)),
    "comms_lost": Kind("Communications lost", False, None, _defaults("medium", None, None, 300), of_delivery=True),
    "monitor_fault": Kind("Monitor fault", False, None, _defaults("medium", None, None, 300)),
}


def setting_of(kind: str, *layers: Mapping[str, AlarmSetting]) -> AlarmSetting:
    """The kind's defaults, with each layer laid over those before it: the fleet's, the station's, the pump's."""
    setting = KINDS[kind].defaults
    for layer in layers:
        if kind in layer:
            setting = layer[kind].over(setting)
    return setting


@dataclass(frozen=True, slots=True)
class AlarmEvent:
    """A condition began (`active`) or ended, at the moment the daemon could first know it.

    Station, kind, pump and subject identify the condition. For one condition, events alternate.
    """

    station: str
    kind: str
    pump: str | None
    active: bool
    time: float
    priority: Priority
    message: str  # whole sentences in the display units: what is wrong, the evidence, time left, what to check
    subject: str = ""  # tells apart conditions of one kind: the tag of a sensor_fault, the part of a monitor_fault
    values: Values = field(default_factory=dict, hash=False)  # at `time`


@dataclass(slots=True)
class Alarm:
    """A condition from its beginning to its end, as reports list it."""

    kind: str
    pump: str | None
    priority: Priority
    raised: float
    cleared: float | None
    message: str
