import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.store import codec
from monitor.store.records import RECORD

VALUES = st.one_of(
    st.lists(st.floats(), min_size=1, max_size=60),
    st.lists(st.floats(width=32), min_size=1, max_size=60),
    st.lists(st.integers(-(10**7), 10**7).map(lambda n: n / 1000) | st.floats(), min_size=1, max_size=60),
    st.lists(st.integers(0, 65535).map(lambda n: n * 0.0137 - 4.2), min_size=1, max_size=60),
)


def records(values, times=None, quality=0):
    made = np.zeros(len(values), RECORD)
    made["series"], made["value"], made["quality"] = 7, values, quality
    made["time"] = 1_777_852_800_000 + 1000 * np.arange(len(values)) if times is None else times
    return made


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(VALUES, st.data())
def test_every_bit_comes_back(values, data):
    size = {"min_size": len(values), "max_size": len(values)}
    times = sorted(data.draw(st.lists(st.integers(-(2**50), 2**50), unique=True, **size)))
    sent = records(values, times, data.draw(st.lists(st.integers(0, 6), **size)))
    sent["value"][np.isnan(sent["value"])] = np.nan  # which of the many NaNs is not kept
    assert codec.decode(7, codec.encode(sent)).tobytes() == sent.tobytes()


@pytest.mark.parametrize(
    "instrument",
    [
        lambda level: level.round(3),
        lambda level: level.astype(np.float32),
        lambda level: np.rint(level * 4000) * (10 / 27648) - 0.25,
        lambda level: level > 1.5,
    ],
    ids=["decimals", "float32", "scaled counts", "on and off"],
)
def test_a_noisy_signal_with_jittering_times_takes_under_four_bytes(instrument):
    rng = np.random.default_rng(0)
    seconds = np.arange(2000)
    level = 1.5 + 0.5 * np.sin(seconds / 100) + rng.normal(0, 0.003, 2000)
    sent = records(instrument(level), 1_777_852_800_000 + 1000 * seconds + rng.integers(0, 4, 2000))
    data = codec.encode(sent)
    assert len(data) < 3.2 * len(sent)
    assert codec.decode(7, data).tobytes() == sent.tobytes()


def test_the_outline_keeps_a_spike_and_no_bad_reading():
    made = records(np.zeros(1000))
    made["value"][[300, 700]] = 9, 99
    made["quality"][700] = 1
    points = np.frombuffer(codec.outline(made), codec.OUTLINE)
    assert len(points) < 10
    assert points[points["value"].argmax()].tolist() == (made["time"][300], 9)
