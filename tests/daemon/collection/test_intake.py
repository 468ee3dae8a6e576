"""Readings that the store will not take."""

import math
from unittest.mock import Mock

import numpy as np
import pytest

from monitor.daemon.collection import intake
from monitor.model.readings import Reading, Series
from monitor.store.runtime import STORING
from tests.daemon.rig import T0, write_config


def limit_pages(store, pages):
    """SQLite then fails just as it does on a full disk."""
    with store.transaction() as connection:
        connection.execute(f"PRAGMA max_page_count = {pages}")


def stored_times(rig):
    return rig.store.readings.query("elm").get("L", Series(np.empty(0), None, None)).time


def test_a_full_disk_is_explained_acknowledges_nothing_and_loses_only_the_overflow(rig, tmp_path, monkeypatch):
    monkeypatch.setattr(intake, "MOST_WAITING", 2000)
    rig.start(write_config(tmp_path))
    limit_pages(rig.store, 1)
    acknowledged = []
    for lot in range(3):
        readings = [Reading("elm", "L", T0 - 5000 + 1000 * lot + at, 1.0) for at in range(1000)]
        rig.intake.put(readings, lambda lot=lot: acknowledged.append(lot))
        assert not rig.intake.flush()
    assert "its disk is full" in rig.runtime.faults()[STORING]
    assert (acknowledged, rig.runtime.alive(), rig.runtime.counters()["readings_dropped"]) == ([], False, 1000)

    limit_pages(rig.store, 10**6)
    assert rig.intake.flush()
    assert (acknowledged, rig.runtime.alive(), len(stored_times(rig))) == ([0, 1], True, 2000)
    with rig.store.read() as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_a_reading_that_cannot_be_stored_takes_no_other_with_it(rig, tmp_path):
    rig.start(write_config(tmp_path))
    bad = [Reading("elm", "L", math.nan, 1.0), Reading("elm", "unknown", T0, 1.0), Reading("elm", "L", 1e30, 1.0)]
    rig.turn(1, [Reading("elm", "L", T0, 1.0), *bad, Reading("elm", "L", T0 + 1, 1.0)])
    assert stored_times(rig).tolist() == [T0, T0 + 1]
    assert rig.runtime.counters()["readings_refused"] == 3


def test_readings_outlast_a_failure_of_the_store_that_nobody_foresaw(rig, tmp_path, monkeypatch):
    rig.start(write_config(tmp_path))
    rig.intake.put([Reading("elm", "L", T0, 1.0)])
    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr(rig.store.readings, "write", Mock(side_effect=MemoryError))
        rig.intake.flush()
    assert rig.intake.flush() and stored_times(rig).tolist() == [T0]
