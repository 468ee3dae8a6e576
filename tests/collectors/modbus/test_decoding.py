import math
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.collectors.modbus.decoding import Decoder
from monitor.config.modbus import ModbusPoint
from monitor.config.scaling import FORMATS
from monitor.model.readings import Quality
from tests.support.modbus import words

quick = settings(derandomize=True, deadline=None, max_examples=150)


def decode(registers, **keys):
    data = bytes.fromhex(registers) if isinstance(registers, str) else struct.pack(f">{len(registers)}H", *registers)
    return Decoder(ModbusPoint(table="holding", address=0, **keys)).registers(b"\xaa\xaa" + data, 1)


@pytest.mark.parametrize(
    ("kind", "order", "registers", "value"),
    [
        ("uint16", "AB", "FFFE", 65534),
        ("int16", "ABCD", "FFFE", -2),
        ("int16", "CDAB", "FFFE", -2),
        ("int16", "BA", "FEFF", -2),
        ("int16", "DCBA", "FEFF", -2),
        ("float32", "ABCD", "42F6 E979", 123.45600128173828),
        ("float32", "CDAB", "E979 42F6", 123.45600128173828),
        ("float32", "BADC", "F642 79E9", 123.45600128173828),
        ("float32", "dcba", "79E9 F642", 123.45600128173828),
        ("uint32", "CDAB", "5678 1234", 0x12345678),
        ("int32", "ABCD", "FFFE 7960", -100000),
        ("float64", "ABCD", "4009 21FB 5444 2D18", math.pi),
        ("float64", "CDAB", "2D18 5444 21FB 4009", math.pi),
        ("float64", "BADC", "0940 FB21 4454 182D", math.pi),
        ("float64", "DCBA", "182D 4454 FB21 0940", math.pi),
        ("float64", "CDABGHEF", "21FB 4009 2D18 5444", math.pi),
        ("int64", "GHEFCDAB", "FFFE FFFF FFFF FFFF", -2),
        ("bcd16", "ABCD", "0215", 215),
        ("bcd16", "BA", "9999", 9999),
        ("bcd32", "CDAB", "5678 1234", 12345678),
        ("uint64", "ABCDEFGH", "0000 0100 0000 0000", 2**40),
    ],
)
def test_known_words(kind, order, registers, value):
    assert decode(registers, type=kind, order=order) == (value, Quality.GOOD)


@quick
@given(st.permutations("ABCDEFGH"), st.floats(allow_nan=False, allow_infinity=False))
def test_any_order_of_bytes(letters, value):
    order = "".join(letters)
    assert decode(words(value, "float64", order), type="float64", order=order) == (value, Quality.GOOD)


@quick
@given(st.floats(width=32, allow_nan=False, allow_infinity=False))
def test_a_float32_loses_nothing(value):
    assert decode(words(value, "float32"), type="float32") == (value, Quality.GOOD)


@quick
@given(st.integers(-999_999, 999_999), st.integers(0, 6))
def test_a_float32_is_scaled_as_the_decimal_it_stands_for(digits, places):
    assert decode(words(digits / 10**places, "float32"), type="float32", scale=0.1)[0] == digits / 10 ** (places + 1)


@quick
@given(st.binary(min_size=8, max_size=8), st.sampled_from(list(FORMATS)), st.sampled_from([1, 0.1, 1e300]))
def test_any_bytes_give_a_finite_value_or_none(data, kind, scale):
    value, quality = decode(data.hex(), type=kind, scale=scale)
    assert math.isfinite(value) == (quality == Quality.GOOD)


def test_scale_and_offset_leave_no_rounding_noise():
    assert decode([123], scale=0.1)[0] == 12.3
    assert decode([1234], scale=0.01, offset=-10)[0] == 2.34
    assert decode([4001], scale=0.1, offset=-400)[0] == 0.1


@pytest.mark.parametrize(
    ("microamps", "value", "quality"),
    [
        (0, -4, Quality.OUT_OF_RANGE),
        (3599, -0.401, Quality.OUT_OF_RANGE),
        (3600, -0.4, Quality.GOOD),
        (3800, -0.2, Quality.GOOD),
        (12000, 8, Quality.GOOD),
        (20500, 16.5, Quality.GOOD),
        (21000, 17, Quality.GOOD),
        (21001, 17.001, Quality.OUT_OF_RANGE),
    ],
)
def test_ne43(microamps, value, quality):
    assert decode([microamps], raw_range=[4000, 20000], range=[0, 16]) == (value, quality)


def test_ne43_on_other_cards_and_switched_off():
    assert decode(words(-700, "int16"), type="int16", raw_range=[0, 27648], range=[0, 10])[1] == Quality.OUT_OF_RANGE
    assert decode(words(3.6, "float32"), type="float32", raw_range=[4, 20], range=[10, 0]) == (10.25, Quality.GOOD)
    assert decode([0], raw_range=[4000, 20000], range=[0, 16], ne43=False) == (-4, Quality.GOOD)


@pytest.mark.parametrize(
    ("registers", "keys"),
    [
        ("8000", {"type": "int16", "no_value": 0x8000}),
        ("8000", {"type": "int16", "no_value": -32768, "scale": 0.1}),
        ("0080", {"type": "int16", "order": "BA", "no_value": [0x7FFF, 0x8000]}),
        ("FFFF", {"no_value": 0xFFFF, "raw_range": [0, 4095], "range": [0, 5]}),
        ("FFFF", {"no_value": 0xFFFF, "bit": 2}),
        ("C61C 3F9A", {"type": "float32", "no_value": -9999.9}),
        ("C61C 3C00", {"type": "float32", "no_value": -9999}),
        ("7F7F FFFF", {"type": "float32", "no_value": 0x7F7FFFFF}),
        ("FFFF FFFF FFFF FFFF", {"type": "uint64", "no_value": 2**64 - 1}),
        ("7FC0 0000", {"type": "float32"}),
        ("FF80 0000", {"type": "float32"}),
    ],
)
def test_no_value(registers, keys):
    value, quality = decode(registers, **keys)
    assert math.isnan(value)
    assert quality == Quality.NO_VALUE


def test_a_number_beside_the_code_is_a_reading():
    assert decode("8001", type="int16", no_value=0x8000) == (-32767, Quality.GOOD)


def test_bits_of_a_register():
    assert [decode("8005", bit=bit)[0] for bit in (0, 1, 2, 15)] == [1, 0, 1, 1]
    assert decode("0000 0002", type="uint32", order="CDAB", bit=17)[0] == 1
    assert decode("0001", bit=0, invert=True)[0] == 0
    assert [decode(word, type="bool")[0] for word in ("0000", "FF00")] == [0, 1]
