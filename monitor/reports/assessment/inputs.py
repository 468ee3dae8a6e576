"""What an assessment was made from, so that an engineer can check it and sign it."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from monitor.model.display import UnitSystem, number, show
from monitor.model.station import Pipe, Pump, Station
from monitor.reports.table import Column, Table, Value, text_column


class Sources(NamedTuple):
    files: Sequence[Path] = ()  # the station file, then the history
    options: Sequence[str] = ()  # that chose the history, or how to read it


def file_table(files: Sequence[Path]) -> Table:
    rows: list[list[Value]] = [[file.name, *_size_and_digest(file)] for file in files]
    return Table([text_column("File"), Column("Size", "bytes"), text_column("SHA-256")], rows)


def _size_and_digest(file: Path) -> tuple[int | None, str | None]:
    """Unknown for a pipe, which cannot be read twice."""
    try:
        if not file.is_file():
            return None, None
        with file.open("rb") as content:
            return file.stat().st_size, hashlib.file_digest(content, "sha256").hexdigest()
    except OSError:
        return None, None


def input_table(station: Station, units: UnitSystem) -> Table:
    """All that the station file gives and the figures rest on."""
    well, main = station.wet_well, station.force_main
    levels = {name: getattr(well, f"{name}_level") for name in ("stop", "start", "inlet", "high", "overflow")}
    table = well.volume_table
    volumes = zip(table.level, table.volume, strict=True) if table else ()
    catchment = station.catchment
    parts = {
        "Site": [
            *_given(units, "length", elevation=station.elevation),
            *_plain("°C", water_temperature=station.water_temperature),
            *_plain("a kWh", energy_price=station.energy_price),
        ],
        "Wet well": [
            *_given(units, "area", plan_area=well.area),
            *(f"{show(volume, 'volume', units)} at {show(level, 'length', units)}" for level, volume in volumes),
            *_plain("%", volume_tolerance=well.volume_tolerance and well.volume_tolerance * 100),
        ],
        "Levels": list(_given(units, "length", **levels)),
        "Force main": [
            *_given(units, "bore", diameter=main.diameter),
            *_given(units, "length", gauge_height=main.gauge_height, outlet_level=main.outlet_level),
        ],
        "Catchment": [*_given(units, "land", area=catchment.area), *_plain("", population=catchment.population)],
    }
    for pump in station.pumps:
        parts |= {f"{pump.id}{part}": list(given) for part, given in _of_pump(pump, units).items()}
    parts["Signals"] = [
        f"{signal.tag} ({', '.join(filter(None, (pump.id if pump else None, role.replace('_', ' '), signal.unit)))})"
        for pump, role, signal in station.all_signals()
    ]
    rows = [[part, "; ".join(given)] for part, given in parts.items() if given]
    return Table([text_column("Part"), text_column("Values from the station file")], rows)


def _of_pump(pump: Pump, units: UnitSystem) -> dict[str, Sequence[str]]:
    motor, curve = pump.motor, pump.curve
    points = []
    for at, flow in enumerate(curve.flow if curve else ()):
        assert curve
        figures = [show(curve.head[at], "length", units)]
        figures += [show(curve.efficiency[at], "share", units)] if curve.efficiency else []
        figures += [f"NPSHr {show(curve.npshr[at], 'length', units)}"] if curve.npshr else []
        points.append(f"{show(flow, 'flow', units)}: {', '.join(figures)}")
    return {
        "": [
            *filter(None, (pump.make, pump.model)),
            "variable speed" if pump.drive == "vfd" else "fixed speed",
            *_plain("rpm", rated_speed=pump.rated_speed),
            *_given(units, "length", centerline_height=pump.centerline_height),
        ],
        " motor": [
            *_given(units, "power", rated_power=motor.rated_power),
            *_plain("%", efficiency=motor.efficiency and motor.efficiency * 100),
            *_plain("Hz", frequency=motor.frequency),
            *_plain("V", voltage=motor.voltage),
            *_plain("", power_factor=motor.power_factor),
        ],
        " suction": _of_pipe(pump.suction, units),
        " discharge": _of_pipe(pump.discharge, units),
        " curve": points,
    }


def _of_pipe(pipe: Pipe, units: UnitSystem) -> list[str]:
    return [
        *_given(units, "bore", diameter=pipe.diameter, inlet_diameter=pipe.inlet_diameter),
        *_plain("", loss_coefficient=pipe.loss_coefficient),
        *_given(units, "length", gauge_height=pipe.gauge_height, inlet_height=pipe.inlet_height),
    ]


def _given(units: UnitSystem, quantity: str, **values: float | None) -> Iterator[str]:
    given = {name: value for name, value in values.items() if value is not None}
    return (f"{name.replace('_', ' ')} {show(value, quantity, units)}" for name, value in given.items())


def _plain(unit: str, **values: float | None) -> Iterator[str]:
    given = {name: value for name, value in values.items() if value is not None}
    return (f"{name.replace('_', ' ')} {number(value)} {unit}".strip() for name, value in given.items())
