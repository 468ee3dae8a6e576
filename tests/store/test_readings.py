import random
import time

import numpy as np
import pytest

from monitor.daemon.stored.importing import import_history
from monitor.model.readings import Reading, Series
from monitor.model.station import Signal, Station
from monitor.store import Position, Store, compaction

T0 = 1_777_852_800.0


def station(name="elm", unit="m", gain=1.0):
    return Station(name, signals={"level": Signal("L", unit, gain), "flow": Signal("F", "m3/s")})


@pytest.fixture
def store(tmp_path):
    with Store.open(tmp_path, [station(), station("oak")]) as opened:
        yield opened


def compact(store):
    while compaction.fold(store, 2**60):
        pass
    for number in compaction.packable(store, everything=True):
        compaction.pack(store, number)


def flat(name, batch):
    return [
        (name, tag, t, v) for tag, s in batch.items() for t, v in zip(s.time.tolist(), s.value.tolist(), strict=True)
    ]


@pytest.mark.parametrize("seed", range(6))
def test_any_mix_of_writes_imports_and_compaction_keeps_and_delivers_each_reading(store, seed):
    rng, expected, delivered = random.Random(seed), {}, set()

    def deliver(limit):
        drained = store.cursors.drain("out", limit)
        delivered.update(row for name, batch in drained.batches() for row in flat(name, batch))
        store.cursors.advance("out", drained.position)
        return drained.more

    for _ in range(120):
        name, tag = rng.choice(["elm", "oak"]), rng.choice("LF")
        times = sorted({T0 + rng.randrange(400) / 4 for _ in range(rng.randint(1, 8))})
        values = [round(rng.random(), 3) for _ in times]
        action = rng.choice(["write"] * 4 + ["import", "fold", "pack", "drain"])
        if action in ("write", "import"):
            new = sum((name, tag, at) not in expected for at in times)
            if action == "write":
                assert (
                    store.readings.write([Reading(name, tag, *one) for one in zip(times, values, strict=True)]) == new
                )
            else:
                series = Series(np.array(times), np.array(values), np.zeros(len(times), np.uint8))
                assert import_history(store, [(name, {tag: series})])[name] == new
            expected = {(name, tag, at): value for at, value in zip(times, values, strict=True)} | expected
        elif action == "fold":
            compaction.fold(store, rng.randrange(120))
        elif action == "pack":
            compaction.pack(store, rng.randint(1, 2))
        else:
            deliver(rng.randint(1, 20))
    while deliver(10):
        pass

    rows = sorted((*key, value) for key, value in expected.items())
    assert sorted(row for name in ("elm", "oak") for row in flat(name, store.readings.query(name))) == rows
    assert sorted(delivered) == rows
    assert store.cursors.backlog("out") == 0
    assert store.readings.latest("elm")["L"][:4] == max(row for row in rows if row[:2] == ("elm", "L"))


def test_a_cursor_that_keeps_up_gets_nothing_twice_from_compaction(store):
    store.readings.write([Reading("elm", "L", T0, 1.0)])
    store.cursors.advance("out", store.cursors.drain("out").position)
    store.readings.write([Reading("elm", "L", T0 + 1, 2.0)])
    compaction.fold(store, 99)
    compaction.fold(store, 99)
    assert compaction.journal_size(store) == 0
    assert store.cursors.drain("out").records["value"].tolist() == [2.0]
    assert len(store.cursors.after(Position(), 10)) == 2


def test_readings_taken_in_an_earlier_unit_are_converted_and_not_doubled(store):
    store.readings.write([Reading("elm", "L", T0, 3.048)])
    store.declare([station(unit="ft", gain=0.3048)])
    assert store.readings.write([Reading("elm", "L", T0, 10.0), Reading("elm", "L", T0 + 1, 11.0)]) == 1
    compact(store)
    assert store.readings.query("elm")["L"].value == pytest.approx([10, 11])
    assert [(one.unit, one.series.value[0]) for one in store.readings.as_taken("elm")] == [("m", 3.048), ("ft", 11.0)]


def test_a_reading_stamped_by_a_clock_since_set_back_is_not_the_latest(store):
    now = round(time.time())
    store.readings.write([Reading("elm", "L", now + 86400, 1.0)])
    assert store.readings.latest("elm")["L"].value == 1.0
    store.readings.write([Reading("elm", "L", now, 2.0)])
    assert store.readings.latest("elm")["L"].value == 2.0


def test_windows_cover_everything_once_and_a_trend_keeps_the_peak(store):
    count = 500_000
    values = np.zeros(count)
    values[123_456] = 5
    import_history(store, [("elm", {"L": Series(T0 + np.arange(count) * 1.0, values, np.zeros(count, np.uint8))})])
    windows = store.readings.windows("elm")
    assert len(windows) == 3
    assert sum(len(store.readings.query("elm", *window)["L"].time) for window in windows) == count
    trend = store.readings.trend("elm", "L", T0, T0 + count, bins=100)
    assert len(trend.time) <= 200
    assert trend.time[trend.value.argmax()] == T0 + 123_456


@pytest.mark.parametrize("live", [(8, 9), range(10)])
def test_readings_that_come_live_during_their_import_are_stored_once(tmp_path, monkeypatch, live):
    station = Station("elm", signals={"level": Signal("L", "m")})
    with Store.open(tmp_path, [station]) as store:
        unstored = store.readings.unstored

        def then_some_come(*given):
            records = unstored(*given)
            store.readings.write([Reading("elm", "L", float(at), 1.0) for at in live])
            return records

        monkeypatch.setattr(store.readings, "unstored", then_some_come)
        new = import_history(store, [("elm", {"L": Series(np.arange(10.0), np.ones(10), np.zeros(10, np.uint8))})])
        assert new == {"elm": 10 - len(live)}
        assert sorted(store.cursors.drain("out").records["time"].tolist()) == list(range(0, 10_000, 1000))


def test_a_reader_that_holds_the_journals_tail_gets_each_reading_once_and_nothing_later(store):
    def write(second):
        store.readings.write([Reading(name, "L", T0 + second, float(second)) for name in ("elm", "oak")])

    write(1)
    start = store.cursors.after(Position(), 100).position
    write(2)
    tail = store.cursors.after(start, 100).records
    write(3)
    readings = store.readings.with_tail(start.seq, tail.tobytes())
    assert readings.query("elm")["L"].value.tolist() == [1, 2]
    assert readings.windows("elm") == [(T0 + 1, T0 + 2.001)]
    compact(store)
    assert readings.query("elm")["L"].value.tolist() == store.readings.query("elm")["L"].value.tolist() == [1, 2, 3]
