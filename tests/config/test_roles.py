"""Rain, contacts, counters and the catchment in the station file."""

import pytest

from monitor.config import load
from monitor.model.errors import InputError
from monitor.model.roles import role_of
from monitor.model.station import Contact


def station_of(tmp_path, keys):
    path = tmp_path / "station.yaml"
    path.write_text(f"stations:\n  - {{id: elm, {keys}}}\n")
    return load(path).stations[0]


@pytest.mark.parametrize(
    ("keys", "gain", "holds"),
    [
        ("unit: in, counts: total", 0.0254, "total"),
        ("unit: mm, counts: increment", 0.001, "increment"),
        ("unit: mm/h", 0.001 / 3600, "sample"),
    ],
)
def test_rain_is_a_total_an_increment_or_a_rate(tmp_path, keys, gain, holds):
    rain = station_of(tmp_path, f"signals: {{rainfall: {{tag: RAIN, {keys}}}}}").signals["rainfall"]
    assert (rain.gain, role_of("rainfall", rain.counts).holds) == (pytest.approx(gain), holds)


def test_contacts_and_counters_are_signals(tmp_path):
    station = station_of(
        tmp_path,
        "catchment: {area: 150 acre, population: 2100}, signals: {high_float: LSH},"
        "contacts: {dry_well: {tag: WET}, door: {tag: ZS, text: The door is open, priority: low}},"
        "pumps: [{id: P1, signals: {fault: F, run_time: {tag: T, unit: min}, starts: N}, contacts: {seal: {tag: S}}}]",
    )
    assert {signal.tag: (role_of(role).field, signal.gain) for _, role, signal in station.all_signals()} == {
        "LSH": ("high_float", 1), "WET": ("contact_dry_well", 1), "ZS": ("contact_door", 1), "F": ("fault", 1),
        "T": ("run_time_total_s", 60), "N": ("starts_total", 1), "S": ("contact_seal", 1),
    }  # fmt: skip
    assert list(station.contacts.values()) == [Contact("Dry well"), Contact("The door is open", "low")]
    assert (station.catchment.area, station.catchment.population) == (pytest.approx(607028, abs=1), 2100)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("signals: {rainfall: {tag: R, unit: mm}}", "Add counts: total"),
        ("signals: {rainfall: {tag: R, unit: mm/h, counts: total}}", "is a rate"),
        ("signals: {level: {tag: L, unit: m, counts: total}}", "only for rainfall"),
        ("contacts: {a b: {tag: Z}}", "letters, digits"),
        ("signals: {overflow: Z}, contacts: {door: {tag: Z}}", "already the station's overflow"),
    ],
)
def test_mistakes_name_their_fix(tmp_path, keys, said):
    with pytest.raises(InputError, match=said):
        station_of(tmp_path, keys)


@pytest.mark.parametrize(
    ("key", "fix"),
    [
        ("low_level", "Use one of: .*stop_level"),
        ("overflw_level", "mean 'overflow_level'"),
        ("hi_level", "mean 'high_"),
    ],
)
def test_a_key_is_pointed_only_to_one_that_it_may_be_a_slip_for(tmp_path, key, fix):
    with pytest.raises(InputError, match=fix):
        station_of(tmp_path, f"signals: {{overflow: Z}}, wet_well: {{{key}: 1 m}}")
