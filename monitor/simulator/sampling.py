"""Drawing how a station's readings fall short: damping, lost echoes, old copies, slow polls, means and compression."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from monitor.simulator.faults import HOUR
from monitor.simulator.inflow import DAY
from monitor.simulator.scenario import COUNTERS, Scenario, Sensor, Spans

_NEVER = 1e12  # seconds; the period of a sensor that has no clock


def resample(scenario: Scenario) -> Scenario:
    return replace(scenario, sensors=tuple(_resampled(sensor, scenario) for sensor in scenario.sensors))


def _resampled(sensor: Sensor, scenario: Scenario) -> Sensor:
    recipe = scenario.recipe
    if sensor.role == "level":
        sensor = _level(sensor, scenario)
    if sensor.role == "flow" and recipe.skewed_meter:
        sensor = _skewed(sensor, scenario.stream("skewed_meter"))
    if sensor.role == "running" and recipe.status_events:
        sensor = replace(sensor, at_switches=True, period=DAY, phase=0.0, deadband=None)
    if recipe.period_means and not sensor.at_switches and sensor.role not in COUNTERS:
        sensor = replace(sensor, averaged=True, decimals=3 if sensor.role == "running" else sensor.decimals)
    return sensor


def _level(sensor: Sensor, scenario: Scenario) -> Sensor:
    recipe, stream = scenario.recipe, scenario.stream
    sensor = replace(sensor, step=recipe.level_step)
    if recipe.damped:  # which is what quiets the noise
        sensor = replace(sensor, lag=stream("damped").uniform(15, 45), noise=sensor.noise / 3)
    if recipe.lost_echo:
        sensor = replace(sensor, holds=_lost_echoes(scenario))
    if recipe.skewed_level:
        sensor = _skewed(sensor, stream("skewed_level"))
    if recipe.compressed:  # wider than the noise, or nothing would be saved
        door = 3 * sensor.noise + sensor.step + stream("compressed").uniform(0.005, 0.025)
        sensor = replace(sensor, door=door, heartbeat=HOUR)
    if recipe.level_periods:
        rng = stream("level_periods")
        period = float(rng.choice(recipe.level_periods))
        sensor = replace(sensor, period=period, phase=float(np.floor(rng.uniform(0, period))))
    if recipe.level_at_switches:
        sensor = replace(sensor, at_switches=True, period=_NEVER, phase=-1.0, deadband=None, door=None)
    return sensor


def _skewed(sensor: Sensor, rng: np.random.Generator) -> Sensor:
    """Fetched by a master that takes about a minute to go round its radios, and logged on another clock."""
    return replace(sensor, scan=rng.uniform(25, 70), transit=rng.uniform(2, 12))


def _lost_echoes(scenario: Scenario) -> Spans:
    """Foam or steam hides the surface several times a day, for half a minute to five minutes."""
    rng = scenario.stream("lost_echo")
    pause = DAY / rng.uniform(4, 16)
    spans: list[tuple[float, float]] = []
    time = scenario.start
    while (time := time + rng.exponential(pause)) < scenario.end:
        spans.append((time, time + 30 * 10 ** rng.random()))
    return tuple(spans)
