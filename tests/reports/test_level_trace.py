import numpy as np

from monitor.model.readings import Series
from monitor.model.station import Signal, Station
from monitor.reports.level_trace import LevelTraces


def test_a_long_history_keeps_its_peak_and_loses_its_bad_readings():
    level, quality = np.full(100_003, 1000.0), np.zeros(100_003, np.uint8)
    level[[777, 60_001]], quality[777] = (9000, 4000), 1
    halves = zip(
        *(np.array_split(part, 2) for part in (np.arange(len(level), dtype=float), level, quality)), strict=True
    )
    history = [("elm", {"L": Series(*half)}) for half in halves]
    traces = LevelTraces([Station("elm", signals={"level": Signal("L", "mm", 0.001)})])
    assert len(list(traces.watch(history))) == 2
    time, metres, _ = traces.thinned()["elm"]
    assert len(time) <= 4000
    assert (time[metres.argmax()], metres.max(), metres.min()) == (60_001, 4, 1)
