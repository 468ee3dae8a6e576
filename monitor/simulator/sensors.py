"""Drawing a station's instruments: tags, units, clocks and errors."""

from __future__ import annotations

from dataclasses import replace
from math import inf

import numpy as np

from monitor.model.display import UnitSystem, display_unit
from monitor.model.station import Signal, Station
from monitor.simulator.inflow import DAY
from monitor.simulator.plant import Plant
from monitor.simulator.recipes import Recipe
from monitor.simulator.scenario import COUNTERS, Sensor

_STATION_TAGS = {
    "level": ("level", "LIT101"),
    "header": ("discharge_pressure", "PIT110"),
    "meter": ("flow", "FIT120"),
    "rain": ("rainfall", "RAIN_TODAY"),
}
_PUMP_TAGS = {
    "running": "RUN", "suction_pressure": "PS", "discharge_pressure": "PD", "speed": "HZ", "power": "KW",
    "current": "AMPS", "flow": "FLOW", "run_time": "MINUTES", "starts": "STARTS",
}  # fmt: skip
_QUANTITIES = {"level": "length", "suction_pressure": "pressure", "discharge_pressure": "pressure"}
_REGISTER = 2**16  # counts that a counter holds
_BUCKETS = {"in": 0.000254, "mm": 0.0002}  # metres of rain in one tip
INSTRUMENTS = (*_STATION_TAGS, *_PUMP_TAGS)


def draw_sensors(
    recipe: Recipe, station: Station, plant: Plant, span: tuple[float, float], rng: np.random.Generator
) -> tuple[Sensor, ...]:
    period = float(rng.choice(recipe.periods))
    places: list[tuple[int | None, str, str]] = [
        (None, *_STATION_TAGS[name]) for name in recipe.instruments if name in _STATION_TAGS
    ]
    for index, pump in enumerate(station.pumps):
        places += [(index, role, f"{pump.id}_{_PUMP_TAGS[role]}") for role in recipe.instruments if role in _PUMP_TAGS]
    sensors = []
    for place, role, tag in places:
        sensor = _with_errors(Sensor(_signal(station, role, tag), role, place, period), station, plant, rng)
        if role == "flow":
            sensor = _with_fate(sensor, recipe.meter_fate, span, rng)
        sensors.append(_with_reporting(sensor, recipe, rng))
    return tuple(sensors)


def fit(station: Station, sensors: tuple[Sensor, ...]) -> Station:
    """The station with these sensors' signals."""

    def signals(pump: int | None) -> dict[str, Signal]:
        return {sensor.role: sensor.signal for sensor in sensors if sensor.pump == pump}

    pumps = tuple(replace(pump, signals=signals(i)) for i, pump in enumerate(station.pumps))
    return replace(station, signals=signals(None), pumps=pumps)


def _signal(station: Station, role: str, tag: str) -> Signal:
    frequency = station.pumps[0].motor.frequency or np.nan
    if role in ("running", "starts"):
        return Signal(tag)
    if role == "run_time":
        return Signal(tag, "min", 60.0)
    if role == "speed":
        return Signal(tag, "Hz", 1 / frequency)
    units: UnitSystem = "us" if frequency == 60 else "si"
    if role == "rainfall":
        return Signal(tag, *(("in", 0.0254) if units == "us" else ("mm", 0.001)), counts="total")
    return Signal(tag, *display_unit(_QUANTITIES.get(role, role), units))


def _with_errors(sensor: Sensor, station: Station, plant: Plant, rng: np.random.Generator) -> Sensor:
    pump, draw = plant.pumps[sensor.pump or 0], rng.uniform
    if sensor.role == "running":
        return sensor
    if sensor.role == "rainfall":
        return replace(sensor, step=_BUCKETS[sensor.signal.unit], decimals=2)
    if sensor.role in COUNTERS:  # the first pump's run time is soon to wrap
        left = draw(5, 40) if (sensor.role, sensor.pump) == ("run_time", 0) else rng.integers(5000, _REGISTER)
        unit = sensor.signal.gain
        return replace(sensor, step=unit, offset=unit * float(_REGISTER - left), wraps=unit * _REGISTER)
    if sensor.role == "level":
        errors = draw(0.002, 0.008), draw(-0.02, 0.02), 0.0, draw(0.5, 4)
        sensor = replace(sensor, jump=draw(-0.01, 0.002))
    elif sensor.role == "suction_pressure":
        errors = draw(60, 200), draw(-600, 600), 0.0, draw(0.2, 1)
    elif sensor.role == "discharge_pressure":
        errors = draw(400, 1500), draw(-1500, 1500), draw(-0.002, 0.002), draw(0.2, 1)
    elif sensor.role == "speed":
        errors = 0.0005, 0.0, 0.0, 0.0
    else:
        voltage = station.pumps[0].motor.voltage or np.nan
        full = {"flow": pump.bep_flow, "power": pump.rated_power, "current": pump.rated_power / (1.4 * voltage)}
        lag = draw(1, 4) if sensor.role == "flow" else 0.0
        errors = full[sensor.role] * draw(0.003, 0.008), 0.0, draw(-0.005, 0.005), lag
    noise, offset, span_error, lag = errors
    decimals = max(0, int(np.ceil(-np.log10(noise / sensor.signal.gain))))
    return replace(sensor, noise=noise, offset=offset, span_error=span_error, lag=lag, decimals=decimals)


def _with_fate(meter: Sensor, fate: str, span: tuple[float, float], rng: np.random.Generator) -> Sensor:
    start, end = span
    when = start + (end - start) * rng.uniform(0.4, 0.6)
    drift = float(rng.choice([-1, 1])) * rng.uniform(0.05, 0.15) * DAY / (end - start)
    return replace(meter, drift=drift) if fate == "drifts" else befall(meter, fate, when)


def befall(meter: Sensor, fate: str, when: float) -> Sensor:
    """The meter that dies, is removed or freezes at that moment."""
    fates = {
        "dies": replace(meter, dies=when),
        "removed": replace(meter, removed=when),
        "freezes": replace(meter, holds=((when, inf),)),
    }
    return fates.get(fate, meter)


def _with_reporting(sensor: Sensor, recipe: Recipe, rng: np.random.Generator) -> Sensor:
    switch = sensor.role == "running"
    if recipe.own_clocks:
        period = float(rng.choice([1, 2, 5] if switch else [5, 7, 10, 15, 20]))
        sensor = replace(sensor, period=period, phase=round(rng.uniform(0, period), 1))
    if recipe.by_exception:
        deadband = rng.uniform(0.02, 0.04) if sensor.role == "level" else 5 * sensor.noise
        sensor = replace(sensor, deadband=deadband, heartbeat=DAY if switch else 900.0)
    if recipe.dirty and not switch:
        sensor = replace(sensor, spikes=rng.uniform(0.0005, 0.003))
    return sensor
