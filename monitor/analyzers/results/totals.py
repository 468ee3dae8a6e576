"""Slices added up into a pump's performance over a run or a quarter hour."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from monitor import hydraulics
from monitor.analyzers.arrays import NAN, divide, given, otherwise
from monitor.analyzers.condition.doubts import BEST_EFFICIENCY
from monitor.analyzers.condition.duty import Duty
from monitor.analyzers.flow.flows import Flows
from monitor.analyzers.measure import Measured
from monitor.analyzers.plant.pump import PumpModel
from monitor.model.readings import Floats, Indices
from monitor.model.station import Station

_LEAST_KNOWN = 0.5  # a mean over less of the time than this is not given
_MEANS = (
    "flow_m3s", "flow_uncertainty_m3s", "speed_share", "head_m", "bep_share", "curve_head_share",
    "curve_efficiency_share", "npshr_m", "force_main_velocity_ms", "power",
)  # fmt: skip
_RATIOS = ("wire_to_water_efficiency", "pump_efficiency")
_LEAST = ("npsha_min_m", "npsh_margin_m")


class Totals:
    """A tally is a row of numbers: the seconds, then each mean's sum, then its weight, then the minima."""

    def __init__(self, station: Station, pumps: list[PumpModel], methods: list[str]) -> None:
        self.station, self.pumps, self.methods = station, pumps, list(dict.fromkeys(methods))
        self.per_flow = float(hydraulics.velocity(1.0, given(station.force_main.diameter)))

    def tallies(
        self, measured: Measured, flows: Flows, duty: Duty, seconds: Floats, lost: Floats, error: Floats
    ) -> Floats:
        """One for each slice and pump. Of its `seconds`, those `lost` moved no water, give or take `error`."""
        effective = 1 - otherwise(divide(lost, seconds), 0.0)
        unsure = otherwise(divide(error, seconds), 0.0)
        seconds = np.where(measured.slices.running == 1, seconds, 0.0)
        velocity, power = (flows.total * self.per_flow)[:, None] + 0 * seconds, measured.motors.power
        unknown = power * NAN
        means = [
            flows.flow * effective, flows.uncertainty + flows.flow * unsure, measured.motors.speed, duty.head,
            duty.bep_share, duty.curve_head_share, duty.curve_efficiency_share, duty.npshr, velocity, power,
            *(flows.methods[name] * effective for name in self.methods),
            *(flows.uncalibrated.get(name, unknown) * effective for name in self.methods),
        ]  # fmt: skip
        sums = np.stack([*means, duty.water_power, duty.water_power], axis=2)
        weights = np.ones_like(sums)
        weights[:, :, -2], weights[:, :, -1] = power, duty.shaft_power
        missing = ~np.isfinite(sums + weights)
        sums[missing] = weights[missing] = 0.0
        npsha = duty.npsha + (NAN if self.station.elevation is None else 0.0)
        added = np.concatenate((np.ones_like(sums[:, :, :1]), sums, weights), axis=2) * seconds[:, :, None]
        return np.concatenate((added, np.stack((npsha, npsha - duty.npshr), axis=2)), axis=2)

    @staticmethod
    def gather(tallies: Floats, firsts: Indices) -> Floats:
        """Join the tallies from each of `firsts` to the next."""
        added = np.add.reduceat(tallies[..., : -len(_LEAST)], firsts)
        return np.concatenate((added, np.fmin.reduceat(tallies[..., -len(_LEAST) :], firsts)), axis=-1)

    def fields(self, tallies: Floats, pump: PumpModel) -> Iterator[dict[str, Any]]:
        """The fields of a `Performance` from each of one pump's tallies."""
        seconds = tallies[:, 0]
        sums, weights = tallies[:, 1 : -len(_LEAST)].T.reshape(2, -1, len(tallies))
        means = divide(sums, weights)
        means[:-2][weights[:-2] < _LEAST_KNOWN * seconds] = NAN
        means[-2:, (means[-2:] > BEST_EFFICIENCY).any(axis=0)] = NAN
        found = dict(zip(_MEANS + _RATIOS, (*means[: len(_MEANS)], *means[-2:]), strict=True))
        found |= zip(_LEAST, tallies[:, -len(_LEAST) :].T, strict=True)

        energy = found.pop("power") * seconds / 3.6e6
        volume = found["flow_m3s"] * seconds
        rpm = given(pump.pump.rated_speed) * found["speed_share"]
        attainable = hydraulics.attainable_efficiency(found["flow_m3s"], found["head_m"], rpm)
        found |= {
            "run_time_s": seconds,
            "volume_m3": volume,
            "energy_kwh": energy,
            "energy_kwh_m3": np.where(found["flow_m3s"] > found["flow_uncertainty_m3s"], divide(energy, volume), NAN),
            "optimization_rating": np.asarray(hydraulics.optimization_rating(found["pump_efficiency"], attainable)),
            "shortfall_kwh": np.asarray(hydraulics.wasted_energy(energy, found["pump_efficiency"], attainable)),
        }
        table = np.array(list(found.values())).T
        rows = np.where(np.isfinite(table), table, None).tolist()  # type: ignore[call-overload]
        by_method = [
            [{name: flow for name, flow in zip(self.methods, flows, strict=True) if flow == flow} for flows in each]
            for each in means[len(_MEANS) : -2].reshape(2, len(self.methods), -1).transpose(0, 2, 1).tolist()
        ]
        names = (*found, "methods", "methods_uncalibrated", "power_estimated")
        for row, methods, alone in zip(rows, *by_method, strict=True):
            yield dict(zip(names, (*row, methods, alone, pump.power_estimated), strict=True))
