"""Hand-made inputs for one stage at a time, in round numbers."""

import math
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest

from monitor.analyzers.flow.calibration import calibrate
from monitor.analyzers.flow.estimator import Estimator
from monitor.analyzers.flow.evidence import Evidence
from monitor.analyzers.flow.flows import Flows
from monitor.analyzers.flow.trials import Trials
from monitor.analyzers.measure import Measured
from monitor.analyzers.measure.gauges import Pressures
from monitor.analyzers.measure.levels import Levels
from monitor.analyzers.measure.meters import Meters
from monitor.analyzers.measure.motors import Motors
from monitor.analyzers.plant.pump import pump_models
from monitor.analyzers.plant.well import Well
from monitor.analyzers.runs.slices import Slices
from monitor.analyzers.signals import Tracks
from monitor.analyzers.well.probes import Kind
from monitor.model.readings import Series
from monitor.model.station import Curve, ForceMain, Motor, Pipe, Pump, Signal, Station, WetWell

NAN, HOUR, G = math.nan, 3600.0, 9.80665
BORE = math.sqrt(4 * 0.025 / math.pi)  # of 0.025 m², so that 50 L/s is 2 m/s
VELOCITY_HEAD = 2**2 / (2 * G)  # in that bore at 50 L/s

# Head is 30 − 200 Q and NPSHr is 1 + 40 Q. The best point is 80 % at 50 L/s and 20 m.
CURVE = Curve((0.0, 0.025, 0.05, 0.075, 0.1), (30, 25, 20, 15, 10), (0.0, 0.6, 0.8, 0.7, 0.45), (1, 2, 3, 4, 5))
WELL = WetWell(area=5.0, volume_tolerance=0.01, stop_level=1.0, start_level=2.0, high_level=3.0, overflow_level=4.0)
FITTED = {
    "curve": CURVE,
    "rated_speed": 1450.0,
    "motor": Motor(efficiency=0.9),
    "centerline_height": 0.5,
    "suction": Pipe(BORE, 1.0, gauge_height=0.25),
    "discharge": Pipe(BORE, 2.0, gauge_height=0.75),
}
MAIN = ForceMain(BORE, gauge_height=3.0, outlet_level=15.0)

_OF_THE_STATION = {Pressures: ("header", "static"), Meters: ("station",)}


def near(expected, rel=1e-6, abs=1e-12):
    return pytest.approx(np.array(expected, dtype=float), rel=rel, abs=abs, nan_ok=True)


def floats(*values):
    return np.array(values, dtype=float)


def station(shared=("level",), own=("running",), pumps=2, well=WELL, pump=None, **more):
    """A station's signal has its role for a tag, and a pump's has `P1.` before that. All are in SI."""
    listed = tuple(
        Pump(f"P{at}", signals={role: Signal(f"P{at}.{role}") for role in own}, **(pump or {}))
        for at in range(1, pumps + 1)
    )
    return Station("made", wet_well=well, signals={role: Signal(role) for role in shared}, pumps=listed, **more)


def series(time, value, quality=0):
    time = np.asarray(time, dtype=float)
    return Series(time, value + 0 * time, np.zeros(len(time), np.uint8) + np.uint8(quality))


def tracks(of, batch):
    found = Tracks(of)
    found.add(batch, -math.inf)
    return found


def slices(*states, seconds=60.0, start=0.0, since=None):
    """One for each row of the pumps' states. The first phase began at `since`, or with the first slice."""
    running = np.array(states, dtype=float).reshape(len(states), -1)
    starts = start + seconds * np.arange(len(running))
    made = Slices(starts, starts + seconds, starts, 0 * starts, running)
    began = np.append(start if since is None else since, starts[1:])
    return replace(made, since=began[made.changes][made.changes.cumsum() - 1])


def filled(kind, shape, **values):
    """A table or a named tuple of columns, all unknown but those given."""
    names = [field.name for field in fields(kind)] if is_dataclass(kind) else kind._fields
    assert set(values) <= set(names)
    shapes = {name: shape[:1] if name in _OF_THE_STATION.get(kind, ()) else shape for name in names}
    return kind(**{name: np.broadcast_to(values.get(name, NAN), shapes[name]) + False for name in names})


def measured(rows, level=1.5, levels=None, pressures=None, motors=None, meters=None, **more):
    shape = rows.running.shape
    ones = np.ones(len(rows))
    made = Measured(
        slices=rows,
        temperature=20.0 * ones,
        density=1000.0 * ones,
        levels=filled(Levels, shape[:1], **{"level": level, "assumed": level, "dip": 0.0, **(levels or {})}),
        pressures=filled(Pressures, shape, **(pressures or {})),
        motors=filled(Motors, shape, **{"speed": 1.0, **(motors or {})}),
        meters=filled(Meters, shape, **(meters or {})),
        delivering=rows.running,
        link_frozen=NAN * ones,
        overflowing=np.zeros(len(rows), dtype=bool),
        rain=np.full(len(rows), NAN),
    )
    return replace(made, **{name: value + np.zeros_like(getattr(made, name)) for name, value in more.items()})


def flows(rows, flow, width=0.0, **uncalibrated):
    """Each running pump gives `flow`, give or take `width`."""
    flow, width = rows.running * flow, rows.running * width
    return Flows(flow, width, {"level_cycle": flow}, uncalibrated, flow.sum(axis=1), width.sum(axis=1))


def trials(values, error=0.0002, kind=Kind.RUN, **more):
    """A test of P1 at the end of each slice, where 50 L/s was expected."""
    ones = np.ones(len(values))
    made = Trials(
        row=np.arange(len(values)),
        kind=np.full(len(values), kind),
        early=ones < 0,
        sound=ones > 0,
        value=ones * values,
        error=ones * error,
        size=ones * 0.05,
        estimates=ones[:, None, None] * [0.05, 0],
        features=ones[:, None, None] * [[1, 0, 0], [0, 0, 0]],
        start_share=np.full((len(values), 2), NAN),
        start_error=np.zeros((len(values), 2)),
    )
    return replace(made, **more)


def estimator_of(made):
    return Estimator(made, Well(made.wet_well), pump_models(made))


def knowledge(estimator, *values, method=0, known=None, error=0.0002):
    """After a day of tests by the well, of each pump in turn. Only the method's first feature is in them."""
    known = known or replace(estimator.ignorance(), anchors=[np.full(m.anchors, 1.5) for m in estimator.methods])
    own, time = estimator.methods[method], np.linspace(0, 25 * HOUR, 60)
    turn, features = np.arange(60) % len(values), np.zeros((60, own.columns, len(own.prior.mean)))
    features[np.arange(60), turn % own.columns, 0] = 0.05 if own.absolute else 1
    value = floats(*values)[turn]
    evidence, calibrations = list(known.evidence), list(known.calibrations)
    evidence[method] = Evidence(time, time + 100, np.full(60, -1), value, error + 0 * time, value, features)
    calibrations[method] = calibrate(evidence[method], own.prior, own.size())
    return replace(known, evidence=evidence, calibrations=calibrations)
