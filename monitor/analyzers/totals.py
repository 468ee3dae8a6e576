"""Slices added up into a pump's performance over a run or a quarter hour."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from monitor import hydraulics
from monitor.analyzers.arrays import NAN, given
from monitor.analyzers.duty import Duty
from monitor.analyzers.fusion import Flows
from monitor.analyzers.pump import PumpModel
from monitor.analyzers.slices import Slices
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

    def tallies(self, slices: Slices, flows: Flows, duty: Duty, effective: Floats, doubt: Floats) -> Floats:
        """One for each slice and pump. `effective` is the share of a slice for which water moved."""
        seconds = np.where(slices.running == 1, slices.seconds[:, None], 0.0)
        velocity = (flows.total * self.per_flow)[:, None] + 0 * seconds
        means = [
            flows.flow * effective, flows.uncertainty + flows.flow * doubt, slices.speed, duty.head, duty.bep_share,
            duty.curve_head_share, duty.curve_efficiency_share, duty.npshr, velocity, slices.power,
            *(flows.methods[name] * effective for name in self.methods),
        ]  # fmt: skip
        sums = np.stack([*means, duty.water_power, duty.water_power], axis=2)
        weights = np.ones_like(sums)
        weights[:, :, -2], weights[:, :, -1] = slices.power, duty.shaft_power
        unknown = ~np.isfinite(sums + weights)
        sums[unknown] = weights[unknown] = 0.0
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
        means = sums / weights
        means[:-2][weights[:-2] < _LEAST_KNOWN * seconds] = NAN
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
            "energy_kwh_m3": np.where(found["flow_m3s"] > found["flow_uncertainty_m3s"], energy / volume, NAN),
            "optimization_rating": np.asarray(hydraulics.optimization_rating(found["pump_efficiency"], attainable)),
            "shortfall_kwh": np.asarray(hydraulics.wasted_energy(energy, found["pump_efficiency"], attainable)),
        }
        table = np.array(list(found.values())).T
        rows = np.where(np.isfinite(table), table, None).tolist()  # type: ignore[call-overload]
        for row, by_method in zip(rows, means[len(_MEANS) : -2].T.tolist(), strict=True):
            methods = {name: flow for name, flow in zip(self.methods, by_method, strict=True) if flow == flow}
            yield dict(zip(found, row, strict=True), methods=methods, power_estimated=pump.power_estimated)
