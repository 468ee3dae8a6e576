"""Flows that someone measured on site, by a drawdown test or a portable meter.

Each is a test of its pump, like the well's own. Where the well has many better ones, what it adds is a check on the
scale that they all share: the well's size and the level sensor's span.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from monitor.analyzers.arrays import otherwise
from monitor.analyzers.baselines import Baselines, Measure
from monitor.analyzers.flow.evidence import SITE, Evidence
from monitor.analyzers.flow.fusion import Z95, Fused
from monitor.analyzers.measure import Measured
from monitor.analyzers.plant.well import Well
from monitor.model.notes import NEAR_S, Measurement
from monitor.model.readings import Floats
from monitor.model.results import QUARTER_HOUR
from monitor.model.station import Station


class SiteTests:
    def __init__(self, station: Station, well: Well, baselines: Baselines) -> None:
        self.measurements: Sequence[Measurement] = ()
        self._pumps, self._baselines = [pump.id for pump in station.pumps], baselines
        # A ratio is kept as the well's true size, so that it still holds once the stated one is corrected.
        area = float(well.area(np.nan_to_num(well.mid_level)))
        self._measure = Measure(1 / abs(area * Measure.of(station.signals.get("level")).scale))

    def due_after(self, time: float) -> float:
        """The next quarter hour by which a measurement's run is over, so that a review can take it in."""
        dues = ((each.time // QUARTER_HOUR + 2) * QUARTER_HOUR for each in self.measurements)
        return min((due for due in dues if due > time), default=math.inf)

    def _runs(self, measured: Measured) -> Iterator[tuple[Measurement, int, Floats]]:
        """Each measurement that falls in these slices, its pump, and each slice's share in the run that it is of."""
        slices = measured.slices
        for each in self.measurements:
            if each.pump in self._pumps and slices.start[0] <= each.time <= slices.end[-1]:
                pump = self._pumps.index(each.pump)
                alone = (measured.delivering[:, pump] == 1) & (slices.count == 1) & slices.settled
                away = np.where(alone, np.abs((slices.start + slices.end) / 2 - each.time), math.inf)
                if away[nearest := away.argmin()] <= NEAR_S:
                    own = (slices.since == slices.since[nearest]) & (away <= away[nearest] + QUARTER_HOUR / 2)
                    yield each, pump, own * slices.seconds / (own @ slices.seconds)

    def evidence(self, measured: Measured, features: Floats, factor: float) -> Evidence:
        """For one method. `factor` takes a flow from the stated well's measure to the true one."""
        found = Evidence.none(*features.shape[1:])
        for each, _, share in self._runs(measured):
            means = np.tensordot(share[share > 0], features[share > 0], 1)
            if np.isfinite(means).all():
                time, flow = measured.slices.start[share > 0][:1], np.array([each.flow_m3s / factor])
                error = flow * each.tolerance / Z95
                found = found.joined(Evidence(time, time, np.array([SITE]), flow, error, flow, means[None]))
        return found

    def ratios(self, measured: Measured, fused: Fused) -> dict[str, list[float]]:
        """By name: each measurement over the flow that the well gave at the time, and that ratio's deviation."""
        kept = {_name(each): self._baselines.get("", _name(each), self._measure) for each in self.measurements}
        found = {name: values.tolist() for name, values in kept.items() if len(values)}
        for each, pump, share in self._runs(measured):
            flow, sd = (float(share @ otherwise(part[:, pump], 0.0)) for part in (fused.pumps.flow, fused.pumps.sd))
            if flow > 0:
                ratio = each.flow_m3s / flow
                found[_name(each)] = [ratio, ratio * math.hypot(each.tolerance / Z95, sd / flow)]
        return found

    def keep(self, ratios: dict[str, list[float]]) -> None:
        for name, values in ratios.items():
            self._baselines.set("", name, np.array(values), self._measure)


def _name(measurement: Measurement) -> str:
    return f"site test {measurement.pump} {measurement.time:.0f} {measurement.flow_m3s:.6g} {measurement.tolerance:.6g}"
