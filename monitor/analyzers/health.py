"""Each pump and the force main against their own normal, which is learned once and then stands."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.analyzers.analyzer import Analyzer, Present
from monitor.analyzers.arrays import NAN, Held, Normal, Trailing
from monitor.analyzers.memory import Remembers
from monitor.analyzers.methods.system_curve import SystemCurve
from monitor.model.readings import Floats, Mask

_TESTS_NEEDED = 12  # pieces of evidence on a pump before its capacity can be its normal
_SURE = 0.025  # a standard deviation, as a share
_MOST_OUTLIERS = 0.3  # with more, the calibration may have settled on the wrong half of the evidence
_RECENT = 90  # slices of running
_SUDDEN = 0.07  # a change of this share within them is no wear
_SUDDEN_FOR = 12 * 3600.0


class Signs(NamedTuple):
    """Per slice and pump. Shares of the normal are NaN until there is one."""

    capacity: Floats  # its flow alone, at mid level and its usual speed, over its normal
    capacity_sd: Floats
    normal_flow: Floats
    sudden: Mask  # the capacity has lately changed faster than wear changes it
    confirmed: Floats  # when evidence last bore its capacity out
    pressure: Floats  # in its latest run: the flow that the header's pressure would normally mean, over its normal


class _FirstSure(Remembers):
    """A method's coefficients as they were when first well known."""

    KEPT = ("value",)

    def __init__(self) -> None:
        self.value: Floats = np.empty(0)

    def __call__(self, means: Floats, sure: Mask) -> Floats:
        normal = np.full(means.shape, NAN)
        if len(self.value):
            normal[:] = self.value
        elif sure.any():
            self.value = means[sure.argmax()].copy()
            normal[sure.argmax() :] = self.value
        return normal


class _PumpNormal(Remembers):
    KEPT = ("rating", "recent", "jumped", "pressure", "usual_pressure")

    def __init__(self, variable: bool) -> None:
        self.variable = variable
        self.rating, self.recent, self.jumped = _FirstSure(), Trailing(_RECENT), Held()
        self.pressure, self.usual_pressure = Trailing(4), Normal(300 if variable else 20)  # all its speeds


class Health(Remembers):
    KEPT = ("pumps", "main")

    def __init__(self, analyzer: Analyzer) -> None:
        self.identified = analyzer.identified
        self.pumps = [_PumpNormal(pump.variable) for pump in analyzer.pumps]
        self.system = next((at for at, m in enumerate(analyzer.methods) if isinstance(m, SystemCurve)), None)
        self.main = _FirstSure()

    def reset_pump(self, index: int) -> None:
        self.pumps[index] = _PumpNormal(self.pumps[index].variable)

    def advance(self, present: Present) -> Signs:
        slices, timeline = present.slices, present.knowledge.timelines[0]
        means, covariances = timeline.coefficients(len(self.pumps))
        size, sd = means[:, :, 0], np.sqrt(covariances[:, :, 0, 0])
        sure = (timeline.of("tested") >= _TESTS_NEEDED) & (sd < _SURE * size)
        sure &= timeline.of("outliers")[:, None] < _MOST_OUTLIERS
        normal = np.concatenate([own.rating(size[:, [at]], sure[:, at]) for at, own in enumerate(self.pumps)], axis=1)
        capacity = size / normal
        if not self.identified:  # the runs may be dealt to the wrong pumps, so compare the weakest with the weakest
            capacity[:] = (size.min(axis=1) / normal.min(axis=1))[:, None]
        sudden = np.zeros(capacity.shape, dtype=bool)
        for at, own in enumerate(self.pumps):
            recent = own.recent(np.where(slices.running[:, at] == 1, capacity[:, at], NAN))
            jumped = own.jumped(slices.end, np.abs(capacity[:, at] / recent - 1) > _SUDDEN)
            sudden[:, at] = slices.end - jumped < _SUDDEN_FOR

        pressure = np.full(capacity.shape, NAN)
        if self.system is not None:
            shown = self._by_pressure(present, self.system)
            rated = (present.features[0].values * means).sum(axis=2)
            shown /= np.where(rated == 0, 0.0, rated / capacity).sum(axis=1)
            values = present.features[0].values
            doubt = np.sqrt(np.einsum("spi,spij,spj->sp", values, covariances, values)).sum(axis=1)
            shown[~slices.settled | (doubt > 2 * _SURE * rated.sum(axis=1))] = NAN
            shown[rated.sum(axis=1) < size.min(axis=1) / 2] = NAN  # at so low a flow the friction is too small to read
            for at, own in enumerate(self.pumps):
                mine = np.where(slices.running[:, at] == 1, shown, NAN)
                pressure[:, at] = own.pressure(mine) / own.usual_pressure(mine)
        capacity_sd = np.hypot(sd / normal, present.knowledge.tilt[:, None])
        return Signs(capacity, capacity_sd, normal, sudden, timeline.of("agreed"), pressure)

    def _by_pressure(self, present: Present, system: int) -> Floats:
        """The flow that the header's pressure would drive through the main as it was when first measured."""
        timeline = present.knowledge.timelines[system]
        law, doubt = timeline.coefficients(1)
        sure = (timeline.of("tested")[:, 0] >= _TESTS_NEEDED) & (doubt[:, 0, 0, 0] < (_SURE * law[:, 0, 0]) ** 2)
        flow: Floats = (present.features[system].values[:, 0] * self.main(law[:, 0], sure)).sum(axis=1)
        return flow
