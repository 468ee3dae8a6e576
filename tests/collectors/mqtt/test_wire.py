import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.collectors.mqtt.wire import Framer


def packet(body):
    length = bytes([len(body)]) if len(body) < 128 else bytes([len(body) % 128 | 128, len(body) // 128])
    return b"\x32" + length + body


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(st.lists(st.integers(0, 700), max_size=6), st.integers(1, 900))
def test_packets_come_whole_and_within_the_limit_however_the_stream_is_cut(sizes, step):
    bodies = [(bytes(range(256)) * 3)[:size] for size in sizes]
    stream, framer = b"".join(map(packet, bodies)), Framer(200)
    framed = b"".join(framer.feed(stream[start : start + step]) for start in range(0, len(stream), step))
    assert framed == b"".join(packet(body[:200]) for body in bodies)


def test_a_length_of_five_bytes_is_not_mqtt():
    with pytest.raises(ConnectionError, match="not MQTT"):
        Framer(200).feed(b"\x32\xff\xff\xff\xff\x01")
