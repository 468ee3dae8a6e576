import pytest
from fluids import constants
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.config.units import USUAL, conversion, find_unit, parse_quantity

seeded = settings(derandomize=True, max_examples=100, deadline=None)
DIMENSIONS = st.sampled_from(sorted(USUAL))
AMOUNTS = st.floats(-1e6, 1e6)


@pytest.mark.parametrize(
    ("text", "dimension", "si"),
    [
        ("8 ft", "length", 8 * constants.foot),
        ('6"', "length", 6 * constants.inch),
        ("−1.5m", "length", -1.5),
        ("1,250.5 mm", "length", 1.2505),
        ("50 sq. ft", "area", 50 * constants.foot**2),
        ("1 MG", "volume", 1e6 * constants.gallon),
        ("1 igal", "volume", constants.gallon_imp),
        ("1200 gpm", "flow", 1200 * constants.gallon / 60),
        ("2 MGD", "flow", 2e6 * constants.gallon / constants.day),
        ("36 m³/h", "flow", 0.01),
        ("6 litres per minute", "flow", 1e-4),
        ("30 psig", "pressure", 30 * constants.psi),
        ("10 m WC", "pressure", 1e4 * constants.g),
        ("1 inHg", "pressure", 25.4 * 133.322387),
        ("212 °F", "temperature", 100),
        ("300 K", "temperature", 26.85),
        ("40 hp", "power", 40 * constants.hp),
        ("92 %", "share", 0.92),
        ("2 GiB", "size", 2**31),
    ],
)
def test_quantities(text, dimension, si):
    assert parse_quantity(text, dimension) == pytest.approx(si, rel=1e-6)


@pytest.mark.parametrize("text", ["1,250 m", "2,5 m", "8", "ft", "8 ft 6 in", "1e999 m", "nan m", "8 psi", ""])
def test_what_could_be_misread_is_refused(text):
    with pytest.raises(ValueError, match=r"\. [A-Z]"):
        parse_quantity(text, "length")


def test_absolute_is_not_gauge():
    assert [find_unit(name).absolute for name in ("psia", "bar(a)", "kPa abs", "kPa", "barg", "Pa")] == [
        *[True] * 3,
        *[False] * 3,
    ]
    assert conversion("psia", "psi") is None


@seeded
@given(DIMENSIONS, AMOUNTS, st.data())
def test_a_quantity_is_the_same_in_any_unit(dimension, amount, data):
    source, target = (data.draw(st.sampled_from([u for u in USUAL[dimension] if u != "psia"])) for _ in range(2))
    gain, offset = conversion(source, target)
    converted = parse_quantity(f"{amount * gain + offset!r} {target}", dimension)
    assert converted == pytest.approx(parse_quantity(f"{amount!r} {source}", dimension), rel=1e-12, abs=1e-9)


@seeded
@given(DIMENSIONS, st.sampled_from([str.upper, str.lower, str.title]), st.sampled_from(["", " ", "\u00a0"]), st.data())
def test_case_and_spaces_do_not_matter(dimension, case, gap, data):
    unit = data.draw(st.sampled_from(USUAL[dimension]))
    assert parse_quantity(f" 2.5{gap}{case(unit)} ", dimension) == parse_quantity(f"2.5 {unit}", dimension)


@seeded
@given(st.text(max_size=8) | st.text("0123456789.,-e ftmL/³%'", max_size=12), DIMENSIONS)
def test_any_text_gives_a_finite_number_or_a_fix(text, dimension):
    try:
        assert abs(parse_quantity(text, dimension)) < 1e18
    except ValueError as error:
        assert any(verb in str(error) for verb in (". Use ", ". Add ", ". Write ", ". Check "))
