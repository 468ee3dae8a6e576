"""Drawdown tests as they happen, in a well of 5 m² whose pumps should give 50 and 40 L/s."""

from dataclasses import replace

import numpy as np

from monitor.analyzers.flow.trials import find_trials
from monitor.analyzers.well.points import Points
from monitor.analyzers.well.probes import Kind
from tests.analyzers.made import estimator_of, knowledge, measured, near, slices, station
from tests.analyzers.sawtooth import FLOWS, INSTANT, POLL, sawtooth


def found(well, upto=None, first=0, plain=False):
    estimator, rows, read = estimator_of(station()), slices(*well.running[::POLL], seconds=POLL), well.poll(well.level)
    known = replace(knowledge(estimator, *FLOWS), well=INSTANT)
    points = Points(read.time, read.value, np.ones(len(read.time)))
    window = measured(rows)[:upto]
    return find_trials(estimator, known, window, points[:upto], (window.slices.running[first:] == 1) & plain)


def test_a_start_is_tested_only_if_nothing_else_shows_that_it_moves_water():
    well = sawtooth(1)
    every, fewer = found(well), found(well, plain=True)
    assert every.early.any()
    assert fewer.value == near(every.value[~every.early])


def test_each_run_is_tested_minutes_after_it_ends_from_nothing_later():
    well = sawtooth(1, share=lambda run: 0.7 if run == 2 else 1.0)
    trials = found(well)
    runs = trials[trials.kind == Kind.RUN]
    assert [runs.value, runs.pump] == near([[0.05, 0.04, 0.035, 0.04, 0.05], [0, 1, 0, 1, 0]], 0.01)
    assert runs.estimates[:2, 0] == near(np.diag(FLOWS), 0.005, 1e-4)
    assert runs.start_share[2, 0] == near(0.7, 0.01)
    waited = (runs.row + 1) * POLL - np.flatnonzero(np.diff(well.running.sum(axis=1)) < 0)[:5]
    assert ((waited > 60) & (waited < 600)).all()
    alone = found(well, runs.row[2] + 1, runs.row[2])
    assert alone.value[alone.kind == Kind.RUN] == near(runs.value[2:3])
