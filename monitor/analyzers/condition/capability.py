"""What each pump's instruments allow, what they do not, and which one more would add the most."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from monitor.analyzers.flow.methods import methods_for
from monitor.analyzers.flow.methods.base import Method
from monitor.analyzers.measure import DEFAULT_TEMPERATURE
from monitor.analyzers.plant.pump import PumpModel, pump_models
from monitor.analyzers.plant.well import Well
from monitor.analyzers.runs import pumps_identified
from monitor.analyzers.runs.counters import has_counters
from monitor.analyzers.runs.switch import SWITCH_ROLES
from monitor.model.station import Station

_Finding = tuple[bool, str]  # whether it is allowed, and the sentence


@dataclass(frozen=True, slots=True)
class Capability:
    pump: str
    allows: list[str]
    lacks: list[str]
    best_addition: str | None


def assess(station: Station) -> list[Capability]:
    """One entry a pump; for a station that lists none, one with an empty id."""
    pumps, well = pump_models(station), Well(station.wet_well)
    methods = methods_for(station, pumps, well.mid_level)
    return [_Assessment(station, well, pump, methods).result() for pump in pumps]


class _Assessment:
    def __init__(self, station: Station, well: Well, model: PumpModel, methods: list[Method]) -> None:
        self.station, self.well, self.model, self.pump = station, well, model, model.pump
        own, shared = model.pump.signals, station.signals
        self.identified = any(role in own for role in (*SWITCH_ROLES, "suction_pressure")) or has_counters(model.pump)
        self.runs = self.identified or (not pumps_identified(station) and bool({"level", "flow"} & shared.keys()))
        self.level = "level" in shared or any("suction_pressure" in pump.signals for pump in station.pumps)
        self.by_well = well.sized and (self.level or well.start_level > well.stop_level)
        self.calibrated = self.by_well or "flow" in own or "flow" in shared
        self.methods = [
            method.name.replace("_", " ")
            for method in methods
            if method.serves(model) and (self.by_well if method is methods[0] else True)
            if self.calibrated or method.size() is not None
        ]
        self.flow = self.runs and bool(self.methods)
        by_gauge = model.head_source in ("gauge", "header")
        self.head = self.flow and model.on_datum and (by_gauge or bool(model.head_source and model.catalogue))
        self.power = "power" in own or model.power_estimated

    def result(self) -> Capability:
        findings = [*self._flow(), *self._performance(), *self._suction(), *self._faults()]
        allows, lacks = ([text for allowed, text in findings if allowed is wanted] for wanted in (True, False))
        return Capability(self.pump.id, allows, lacks, next(self._additions(), None))

    def _flow(self) -> Iterator[_Finding]:
        if not self.runs:
            yield False, "Runs and flow: nothing says when it runs. Add its running, speed, power or current signal."
            return
        if self.identified:
            yield True, "Starts and run hours."
        else:
            yield False, "Which pump runs: runs are found from the station's own signals, and name no pump."
        if not self.flow:
            yield False, "Flow: give the wet well's size, with a level signal or with its start and stop levels."
            return
        yield True, f"Flow, by {', '.join(dict.fromkeys(self.methods))}."
        if not self.calibrated:
            yield False, "Calibration: with no sized well or meter to check it, flow rests on the station file alone."
        if not self.model.speed_known:
            yield False, "The drive's speed: without it, flow is far less certain, and the curves cannot be used."
        if self.by_well:
            yield True, "Inflow, and time to overflow." if self.well.overflow_level > -1e9 else "Inflow."
            if self.station.wet_well.volume_tolerance is None:
                tolerance = f"{100 * self.well.tolerance:.0f} %"
                yield (
                    False,
                    f"A narrow uncertainty: with no volume_tolerance, the well's size is taken as ±{tolerance}.",
                )

    def _performance(self) -> Iterator[_Finding]:
        if self.head:
            yield (
                True,
                "Head, from the outlet level and learned friction." if self.model.head_source == "outlet" else "Head.",
            )
        else:
            yield (
                False,
                "Head: it needs flow, and a discharge pressure with its gauge_height (or outlet_level and a curve).",
            )
        if not self.power:
            yield False, "Energy and efficiency: add power, or current with the motor's voltage and rated_power."
            return
        source = ", estimated from current" if self.model.power_estimated else ""
        if not self.head:
            yield True, f"Energy{source}."
            yield False, "Efficiency: it needs head."
        elif self.pump.motor.efficiency is None:
            yield True, f"Energy and wire-to-water efficiency{source}."
            yield False, "Pump efficiency: give the motor's efficiency."
        else:
            yield True, f"Energy, and wire-to-water and pump efficiency{source}."
        if not (self.pump.curve and self.pump.curve.efficiency):
            yield False, "Share of best-efficiency flow: give the catalogue curve with its efficiency."

    def _suction(self) -> Iterator[_Finding]:
        wanted = {
            "the station's elevation": self.station.elevation is not None,
            "the pump's centerline_height": self.pump.centerline_height is not None,
            "a level, or a suction pressure with its gauge_height": self.level and self.model.on_datum,
            "npshr in the curve": bool(self.pump.curve and self.pump.curve.npshr),
        }
        if missing := [what for what, present in wanted.items() if not present]:
            yield False, f"NPSH margin: give {'; '.join(missing)}."
        elif self.station.water_temperature is None and "temperature" not in self.station.signals:
            yield True, f"NPSH margin and cavitation, for water at {DEFAULT_TEMPERATURE:.0f} °C as none is given."
        else:
            yield True, "NPSH margin and cavitation."

    def _faults(self) -> Iterator[_Finding]:
        if self.flow and self.calibrated:
            yield True, "Clogging, wear, and a restricted or broken force main."
        if "discharge_pressure" in self.station.signals and self.runs:
            yield True, "A leaking check valve."
        else:
            yield False, "A slowly leaking check valve: it shows only in the pressure of the common header."

    def _additions(self) -> Iterator[str]:
        """The most useful first."""
        own, shared = self.pump.signals, self.station.signals
        if not self.level:
            yield "A level sensor, for flow through each run, inflow and the level alarms."
        if not self.well.sized:
            yield "The wet well's size, against which every flow is calibrated."
        if not any(role in own for role in SWITCH_ROLES):
            yield "Power or current, to tell when this pump runs and what it draws."
        if not self.model.speed_known:
            yield "The drive's speed, for flow while it holds the level."
        if "discharge_pressure" not in shared and "discharge_pressure" not in own:
            yield "Pressure in the common header, for head and efficiency, and to tell the main's faults from a pump's."
        if "power" not in own:
            yield "Electrical power, for measured energy and efficiency."
        if "discharge_pressure" not in shared:
            yield "Pressure in the common header, to find a leaking check valve or a broken main."
        if self.pump.curve is None:
            yield "The catalogue curve, to compare the pump with a new one."
