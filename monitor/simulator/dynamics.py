"""The volume balance, stepped through time. Steps end where the inflow changes, a pump switches or a ramp ends."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from math import expm1, inf, sqrt

import numpy as np

from monitor.model.readings import Floats
from monitor.simulator.controller import Controller
from monitor.simulator.inflow import DAY, STEP
from monitor.simulator.plant import SNORE_DEPTH, Plant
from monitor.simulator.trace import Trace, from_rows, join

_RAMP_STEPS = 3
_SHORTEST = 0.05  # seconds; also how far a step runs past a switching level, to be sure of crossing it
_DRAIN_STEPS = 6  # in each time constant of a drain-back, until it is nearly over
_SNORE_STEP = 0.5  # seconds; near air a pump's flow changes fast with the level


class Dynamics:
    """Plain floats throughout: a step is too small to pay for numpy's overhead."""

    def __init__(
        self,
        stages: Sequence[tuple[float, Plant]],
        inflows: Iterator[Floats],
        rng: np.random.Generator,
        outfalls: Iterator[Floats] | None = None,
    ) -> None:
        """`stages` gives the plant from each moment on; the first is the start. See `daily_outfalls` for `outfalls`."""
        self._start, self._plant = stages[0]
        self._stages = [*stages[1:], (inf, self._plant)]
        self._inflows = inflows
        self._inflow: list[float] = []
        self._outfalls = outfalls
        self._outfall: list[list[float]] = []
        self._day = -1
        count = len(self._plant.pumps)
        self._controller = Controller(count, rng)
        self._time = 0.0  # since the start, which keeps the rounding error far below a step
        self._level = self._plant.middle_level
        self._volume = _interpolate(self._level, self._plant.storage.level, self._plant.storage.volume)
        self._inflowed = self._returned = self._spilled = self._drained = self._backflow = 0.0
        self._header = self._plant.outlet_level
        self._on, self._opening, self._flows = [0.0] * count, [0.0] * count, [0.0] * count
        self._pumped = 0.0

    def advance(self, until: float) -> Trace:
        """The states from where it last stopped up to and including `until`."""
        pieces = []
        rows = [] if self._time else [self._row()]
        while self._time < until - self._start:
            while self._stages[0][0] - self._start <= self._time:
                self._plant = self._stages.pop(0)[1]
            end = min(until, self._stages[0][0]) - self._start
            leaky = [(i, pump.leak) for i, pump in enumerate(self._plant.pumps) if pump.leak]
            while self._time < end:
                self._step(end, leaky)
                rows.append(self._row())
            pieces.append(from_rows(self._plant, rows))
            rows = []
        return join(pieces)

    def _row(self) -> list[float]:
        return [
            self._start + self._time, self._level, self._inflowed, self._returned, self._spilled, self._header,
            self._controller.speed, *self._on, *self._opening, *self._flows,
        ]  # fmt: skip

    def _step(self, end: float, leaky: list[tuple[int, float]]) -> None:
        """One step of Heun's method."""
        plant, table = self._plant, self._plant.storage
        inflow = self._inflow_now() + plant.extra_inflow
        rate = inflow + self._backflow - self._pumped
        now = min(end, (self._time // STEP + 1) * STEP, self._time + self._longest_step(rate))
        span = now - self._time
        if self._opening != self._on:
            self._move_valves(span)
        before = self._pumped
        if before or any(self._opening) or leaky or self._outfall or plant.drain_volume:
            self._balance(_interpolate(self._volume + rate * span, table.volume, table.level), leaky)
            if plant.drain_volume and not self._pumped and span:
                self._backflow += (self._drained - plant.drain_volume) * expm1(-span / plant.drain_time) / span
            self._returned += self._backflow * span
        gained = (self._backflow - (before + self._pumped) / 2) * span
        self._drained = max(0.0, self._drained + gained)
        self._volume = self._volume + inflow * span + gained
        if self._volume > table.volume[-1]:
            self._spilled += self._volume - table.volume[-1]
            self._volume = table.volume[-1]
        self._level = _interpolate(self._volume, table.volume, table.level)
        self._inflowed += inflow * span
        self._time = now
        self._control(span)

    def _inflow_now(self) -> float:
        if self._time // DAY > self._day:
            self._day += 1
            self._inflow = next(self._inflows).tolist()
            if self._outfalls:
                self._outfall = next(self._outfalls).tolist()
        return self._inflow[int(self._time % DAY // STEP)]

    def _longest_step(self, rate: float) -> float:
        controls, table = self._plant.controls, self._plant.storage
        longest = STEP
        target = self._controller.start_at if rate > 0 else self._controller.stop_at
        if rate and abs(target) < inf:
            longest = max((_interpolate(target, table.level, table.volume) - self._volume) / rate, 0) + _SHORTEST
        if self._controller.cleaning:
            above = _interpolate(controls.snore_level + SNORE_DEPTH, table.level, table.volume)
            longest = min(longest, max((self._volume - above) / (self._pumped or inf), _SNORE_STEP))
        if self._plant.drain_volume and not self._pumped and self._drained < 0.98 * self._plant.drain_volume:
            longest = min(longest, self._plant.drain_time / _DRAIN_STEPS)
        if self._opening != self._on:
            for on, opening in zip(self._on, self._opening, strict=True):
                if on and opening < 0:
                    longest = min(longest, -opening * controls.ramp_up)
                elif on and opening < 1:
                    longest = min(longest, min(1 - opening, 1 / _RAMP_STEPS) * controls.ramp_up)
                elif opening > on:
                    longest = min(longest, opening * controls.ramp_down)
        return max(longest, _SHORTEST)

    def _move_valves(self, span: float) -> None:
        controls = self._plant.controls
        span += 1e-6  # so that rounding leaves no sliver of a ramp
        self._opening = [
            min(1.0, opening + span / controls.ramp_up) if on else max(0.0, opening - span / controls.ramp_down)
            for on, opening in zip(self._on, self._opening, strict=True)
        ]

    def _balance(self, level: float, leaky: list[tuple[int, float]]) -> None:
        plant = self._plant
        outlet, joining, shares = plant.outlet_level, 0.0, self._opening
        if self._outfall:
            tide, joining = self._outfall[int(self._time % DAY // STEP)]
            outlet += tide
        if self._drained:
            outlet = max(outlet - self._drained * plant.drain_rate, level)
        if level < plant.controls.snore_level:
            shares = [share * float(plant.controls.water_share(level)) for share in shares]
        speed = self._controller.speed
        self._flows, self._header = plant.balance(level, speed, shares, outlet, self._backflow, self._pumped, joining)
        self._pumped = sum(self._flows)
        self._backflow = sum(leak * sqrt(max(self._header - level, 0)) for i, leak in leaky if not self._flows[i])

    def _control(self, span: float) -> None:
        controller, controls = self._controller, self._plant.controls
        before = controller.running.copy()
        controller.update(controls, self._level, span)
        if controller.running != before:
            self._on = [float(i in controller.running) for i in range(len(self._on))]
            for i in controller.running:
                if i not in before and self._opening[i] <= 0:
                    self._opening[i] = -controls.dead_time / controls.ramp_up  # it climbs through 0 after that long


def _interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    i = bisect_right(xs, x, 1, len(xs) - 1)
    return ys[i - 1] + (x - xs[i - 1]) * (ys[i] - ys[i - 1]) / (xs[i] - xs[i - 1])
