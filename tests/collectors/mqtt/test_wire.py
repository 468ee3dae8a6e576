import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.collectors.mqtt.wire import Framer, unpack_message


def packet(body):
    length = bytes([len(body)]) if len(body) < 128 else bytes([len(body) % 128 | 128, len(body) // 128])
    return b"\x32" + length + body


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(st.lists(st.integers(0, 700), max_size=6), st.integers(1, 900))
def test_packets_come_whole_and_within_the_limit_however_the_stream_is_cut(sizes, step):
    bodies = [(bytes(range(256)) * 3)[:size] for size in sizes]
    stream, framer = b"".join(map(packet, bodies)), Framer(200)
    framed = [one for start in range(0, len(stream), step) for one in framer.feed(stream[start : start + step])]
    assert framed == [(0x32, body[:200]) for body in bodies]


@pytest.mark.parametrize(
    ("flags", "body", "has_properties", "fields"),
    [(0x30, b"\0\1t4.5", False, (None, False, False)), (0x3B, b"\0\1t\1\x024.5", False, (258, True, True)),
     (0x32, b"\0\1t\0\7\x82\1" + bytes(130) + b"4.5", True, (7, False, False))],
)  # fmt: skip
def test_a_message_s_parts(flags, body, has_properties, fields):
    assert unpack_message(flags, body, has_properties) == ("t", b"4.5", *fields)


def test_a_message_cut_short_anywhere_has_an_empty_payload():
    head = b"\0\1t\0\7\x82\1" + bytes(130)
    assert {unpack_message(0x32, head[:size], True).payload for size in range(len(head))} == {b""}


def test_a_length_of_five_bytes_is_not_mqtt():
    with pytest.raises(ConnectionError, match="not MQTT"):
        Framer(200).feed(b"\x32\xff\xff\xff\xff\x01")
