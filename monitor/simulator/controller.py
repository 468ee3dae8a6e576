"""The station's own controller: which pumps run, and how fast."""

from __future__ import annotations

from math import inf

import numpy as np

from monitor.simulator.plant import Controls

_INTEGRAL_TIME = 400.0
_STAGING_TIME = 90.0  # at full or least speed, before a drive is added or dropped


class Controller:
    """Pumps start in turn and stop in the order in which they started. Drives share one speed, set by a PI loop."""

    def __init__(self, pumps: int, rng: np.random.Generator) -> None:
        self.running: list[int] = []
        self.speed = 1.0
        self.cleaning = False  # a pump-down is under way
        self.stop_at, self.start_at = -inf, inf  # the levels at which it next acts
        self._idle = list(range(pumps))
        self._rng = rng
        self._slack = [0.0, 0.0]  # how far off their settings the start and stop levels are this time
        self._integral = 0.3
        self._pinned = 0.0  # seconds at full speed, or minus those at least speed
        self._unchanged = 0.0
        self._locked_out: int | None = None
        self._since_cleaning = 0.0
        self._snored = 0.0  # seconds of this pump-down since the pumps first drew air

    def update(self, controls: Controls, level: float, elapsed: float) -> None:
        if controls.locked_out != self._locked_out:
            self._lock_out(controls.locked_out)
        if controls.clean_after < inf:
            self._clean(controls, level, elapsed)
        self._set_levels(controls)
        while self.running and (level <= self.stop_at or not controls.enabled):
            self._stop(controls)
        if level >= self.start_at:
            self._start(controls)
        if controls.hold_level is not None and not self.cleaning:
            self._steer(controls, level - controls.hold_level, elapsed)

    def _lock_out(self, pump: int | None) -> None:
        if self._locked_out is not None:
            self._idle.append(self._locked_out)
        if pump is not None:
            (self.running if pump in self.running else self._idle).remove(pump)
        self._locked_out = pump

    def _clean(self, controls: Controls, level: float, elapsed: float) -> None:
        """When a pump-down is due, the pumps that run go on at full speed until they have drawn air for a while."""
        self._since_cleaning += elapsed
        if self._snored or (self.cleaning and level <= controls.snore_level):
            self._snored += elapsed
        if self._snored > controls.snore_time:
            self._since_cleaning = self._snored = 0.0
        self.cleaning = bool(self.running) and self._since_cleaning > controls.clean_after
        if self.cleaning:
            self.speed = 1.0

    def _steer(self, controls: Controls, error: float, elapsed: float) -> None:
        push = error / (0.6 * (controls.start_level - controls.stop_level))
        self._integral = min(1.0, max(0.0, self._integral + push * elapsed / _INTEGRAL_TIME))
        demand = self._integral + push
        self.speed = controls.least_speed + min(1.0, max(0.0, demand)) * (1 - controls.least_speed)
        self._pinned = self._pinned + elapsed if demand > 1 else self._pinned - elapsed if demand < 0 else 0.0
        self._unchanged += elapsed
        if self._pinned > _STAGING_TIME and self.running and self._idle:
            self._start(controls)
            self._integral = 0.3
        elif self._pinned < -_STAGING_TIME and len(self.running) > 1:
            self._stop(controls)
            self._integral = 0.6
        elif self._unchanged > controls.rotate_after and self.running and self._idle:
            self._start(controls)
            self._stop(controls)

    def _start(self, controls: Controls) -> None:
        if not controls.alternate:
            self._idle.sort()
        self.running.append(self._idle.pop(0))
        self._slack = self._rng.normal(0, controls.repeatability, 2).tolist()
        if controls.start_spread:
            spread = min(controls.start_spread, (controls.start_level - controls.stop_level) / 2)
            self._slack[0] -= self._rng.uniform(0, spread)
        self._changed(controls)

    def _stop(self, controls: Controls) -> None:
        self._idle.append(self.running.pop(0 if controls.alternate else -1))
        self._changed(controls)

    def _changed(self, controls: Controls) -> None:
        self._pinned = self._unchanged = 0.0
        self._set_levels(controls)

    def _set_levels(self, controls: Controls) -> None:
        count = len(self.running)
        ready = self._idle and controls.enabled
        self.start_at = controls.start_level + count * controls.lag_gap + self._slack[0] if ready else inf
        stops = count and not self.cleaning
        self.stop_at = controls.stop_level + (count - 1) * controls.stop_gap + self._slack[1] if stops else -inf
