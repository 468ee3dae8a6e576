"""The alarms on raw readings: each at its limit, its deadband and its delay, however the readings are fed."""

import math
from dataclasses import replace

import numpy as np
import pytest

from monitor.engine import Engine
from monitor.model.alarms import AlarmSetting
from monitor.model.readings import Quality, Series
from monitor.model.station import Contact, Pump, Signal, Station, WetWell

T0 = 1_777_852_800.0
WELL = WetWell(area=4.0, stop_level=1.0, start_level=2.0, high_level=2.5, overflow_level=4.0)
BAD, OFFLINE = (math.nan, Quality.BAD), (math.nan, Quality.OFFLINE)
OVER, UNDER = (5.4, Quality.OUT_OF_RANGE), (-0.3, Quality.OUT_OF_RANGE)


def station(*roles, pumps=0, **keys):
    """Each station signal's tag is its role. The pumps have F1, A1, F2 and so on."""
    own = [Pump(f"P{n}", signals={"fault": Signal(f"F{n}"), "auto": Signal(f"A{n}")}) for n in range(1, pumps + 1)]
    keys = {"wet_well": WELL, "pumps": tuple(own)} | keys
    return Station("elm", signals={role: Signal(role) for role in roles}, **keys)


def polled(seconds=400, period=5, **tags):
    """Each tag holds, from each of its times on, a value or a value and its quality."""
    time, batch = np.arange(0, seconds + 1, period), {}
    for tag, steps in tags.items():
        said = [steps[max(start for start in steps if start <= at)] for at in time]
        value, quality = zip(*(one if isinstance(one, tuple) else (one, 0) for one in said), strict=True)
        batch[tag] = Series(T0 + time, np.array(value, float), np.array(quality, np.uint8))
    return batch


def part(batch, after, until):
    return {tag: Series(*(c[(s.time > after) & (s.time <= until)] for c in s)) for tag, s in batch.items()}


def end_of(batch):
    return max(series.time[-1] for series in batch.values())


def events(site, batch, kind):
    return [event for event in Engine(site).feed(batch, end_of(batch)).events if event.kind == kind]


def turns(site, kind, **tags):
    """The seconds at which an alarm begins, ends, begins and so on."""
    return [event.time - T0 for event in events(site, polled(**tags), kind)]


@pytest.mark.parametrize(
    ("level", "expected"),
    [
        ({0: 2.4, 100: 2.5}, []),
        ({0: 2.4, 100: 2.501}, [110]),
        ({0: 2.4, 100: 2.6, 110: 2.47}, []),
        ({0: 2.4, 100: 2.6, 105: 2.49}, [110]),
        ({0: 2.4, 100: 2.6, 200: 2.351}, [110]),
        ({0: 2.4, 100: 2.6, 200: 2.349}, [110, 230]),
        ({0: 2.4, 100: 2.6, 200: 2.34, 225: 2.4}, [110]),
        ({0: 2.4, 100: 2.6, 200: BAD}, [110]),
        ({0: 1.5, 100: 3.0, 105: BAD, 115: 1.5}, []),
        ({0: 1.5, 100: 3.0}, [110]),
    ],
    ids=["on the limit", "over", "too short", "ripple", "in the deadband", "past it", "not for long", "blind", "echo",
         "a leap that lasts"],
)  # fmt: skip
def test_high_level_at_its_limit_and_deadband(level, expected):
    assert turns(station("level"), "high_level", level=level) == expected


def test_settings_move_the_limit_the_deadband_and_the_delay():
    site = station("level", alarms={"high_level": AlarmSetting(limit=3.0, deadband=0.5, delay=60)})
    assert turns(site, "high_level", level={0: 2.9, 100: 3.1, 200: 2.55, 300: 2.45}) == [160, 330]


@pytest.mark.parametrize(
    ("level", "expected"),
    [
        ({0: 1.5, 100: OVER, 200: 1.5}, [110, 230]),
        ({0: OVER}, [10]),
        ({0: 1.5, 100: 9.0}, [110]),
        ({0: 1.5, 100: OVER, 105: 1.5}, []),
        ({0: 1.5, 100: UNDER}, []),
        ({0: UNDER}, []),
        ({0: 2.21, 100: BAD}, [117]),
        ({0: 2.19, 100: BAD}, []),
        ({0: 2.4, 100: BAD, 115: 2.4}, []),
        ({0: 2.4, 100: OFFLINE}, []),
    ],
)
def test_a_sensor_that_a_flood_has_blinded_is_a_high_level(level, expected):
    assert turns(station("level"), "high_level", level=level) == expected


def test_over_range_pages_with_no_limit_and_claims_neither_a_level_nor_an_overflow():
    batch = polled(level={0: 1.5, 100: OVER})
    (event,) = events(station("level", wet_well=WetWell()), batch, "high_level")
    assert (event.priority, event.values["level_m"], "over its range" in event.message) == ("high", None, True)
    assert events(station("level"), batch, "overflow") == []


@pytest.mark.parametrize(
    ("level", "expected"),
    [
        ({0: 3.8, 100: 3.979}, []),
        ({0: 3.8, 100: 3.981}, [100]),
        ({0: 3.8, 100: 4.0, 200: 3.851}, [100]),
        ({0: 3.8, 100: 4.0, 200: 3.849}, [100, 260]),
        ({0: 3.8, 100: 4.0, 200: OVER}, [100]),
        ({0: 1.5, 100: 4.5, 105: 1.5}, []),
        ({0: 1.5, 100: 4.5}, [105]),
    ],
)
def test_overflow_at_its_limit_and_deadband(level, expected):
    assert turns(station("level"), "overflow", level=level) == expected


@pytest.mark.parametrize(
    ("level", "high", "expected"),
    [
        ({0: 1.5, 2700: 5.5, 3600: 1.5}, 2.5, []),
        ({0: 1.5, 2700: 5.5}, 2.5, [3600]),
        ({0: 1.5, 2700: 4.1}, 2.5, [2700]),
        ({0: 1.5, 2700: 5.5}, None, [2700]),
    ],
    ids=["an echo", "it lasts", "at the weir", "nothing else would page"],
)
def test_one_slow_reading_far_over_the_weir_is_a_high_level_and_not_yet_a_spill(level, high, expected):
    site, polls = station("level", wet_well=replace(WELL, high_level=high)), {"seconds": 5400, "period": 900}
    assert turns(site, "overflow", level=level, **polls) == expected
    assert turns(site, "high_level", level=level, **polls)[:1] == ([2710] if high else [])


def test_the_overflow_contact_is_enough_and_with_the_level_is_one_alarm():
    assert turns(station("overflow"), "overflow", overflow={0: 0, 100: 1, 150: 0, 170: 1, 200: 0}) == [100, 260]
    both = {"overflow": {0: 0, 100: 1, 200: 0}, "level": {0: 3.9, 120: 4.0, 300: 3.8}}
    assert turns(station("level", "overflow"), "overflow", **both) == [100, 360]


@pytest.mark.parametrize(
    ("level", "expected"),
    [
        ({0: 1.5}, [("high_float", 110), ("high_float", 330)]),
        ({0: BAD}, [("high_float", 110), ("high_float", 330)]),
        ({0: 2.4, 150: 2.6, 280: 2.3}, [("", 110), ("", 330)]),
        ({0: 1.5, 200: 2.6}, [("high_float", 110), ("", 210), ("high_float", 330)]),
    ],
    ids=["fouled", "dead", "agreeing", "a stuck float hides no flood"],
)
def test_the_float_pages_whatever_the_sensor_says_and_one_flood_is_one_alarm(level, expected):
    found = events(station("level", "high_float"), polled(level=level, high_float={0: 0, 100: 1, 300: 0}), "high_level")
    assert [(event.subject, event.time - T0) for event in found] == expected
    assert {event.priority for event in found} == {"high"}


def test_a_float_alone_rides_out_a_bounce():
    assert turns(station("high_float"), "high_level", high_float={0: 0, 50: 1, 55: 0, 100: 1, 200: 0}) == [110, 230]


@pytest.mark.parametrize(
    ("level", "up", "expected"),
    [
        ({0: 1.99}, {0: 0, 100: 1, 800: 0}, [700, 1700]),
        ({0: 2.01}, {0: 0, 100: 1}, []),
        ({0: 1.5, 400: 2.05, 420: 1.5}, {0: 0, 100: 1}, [700]),
        ({0: 1.5, 400: 2.6}, {0: 0, 100: 1}, []),
        ({0: 2.99}, {0: 0}, []),
        ({0: 3.01}, {0: 0}, [600]),
    ],
)
def test_the_float_is_held_against_the_sensor(level, up, expected):
    found = events(station("level", "high_float"), polled(1800, level=level, high_float=up), "sensor_fault")
    assert [event.time - T0 for event in found if event.subject == "high_float against level"] == expected


@pytest.mark.parametrize(
    ("made", "expected"),
    [({0: 0, 100: 1, 110: 0}, []), ({0: 0, 100: 1, 115: 0}, [110, 125]), ({0: 0, 100: 1, 105: OFFLINE}, [110]),
     ({0: 1, 100: 0, 105: 1}, [10]), ({0: 0, 100: BAD}, [])],
)  # fmt: skip
@pytest.mark.parametrize("kind", ["power_failure", "pump_fault"])
def test_a_contact_at_its_delays(kind, made, expected):
    assert turns(station("power_failure", pumps=2), kind, power_failure=made, F1=made) == expected


def test_a_power_failure_says_when_the_well_overflows_also_while_a_pump_was_drawing_it_down():
    batch = polled(620, power_failure={0: 0, 600: 1})
    time = batch["power_failure"].time
    level = np.interp(time - T0, [0, 500, 600, 620], [1.0, 2.0, 1.5, 1.54])  # it fills at 2 mm/s
    batch["level"] = Series(time, level, np.zeros(len(time), np.uint8))
    (event,) = events(station("level", "power_failure"), batch, "power_failure")
    assert event.values == pytest.approx({"level_m": 1.52, "time_to_overflow_stopped_s": 1240})
    assert "overflows in 21 min" in event.message


@pytest.mark.parametrize(
    ("pumps", "duty", "tags", "expected"),
    [
        (2, 1, {"F1": {0: 0, 100: 1, 200: 0}}, [115, 210]),
        (2, 1, {"A2": {0: 1, 100: 0}}, [115]),
        (2, 1, {"A2": {0: 1, 100: 0, 115: 1}}, []),
        (2, 1, {"F1": {0: 1, 100: BAD}}, [15]),
        (2, 1, {"A1": {0: BAD}}, []),
        (3, 1, {"F1": {0: 1}, "A1": {0: 0}}, []),
        (3, 1, {"F1": {0: 1}, "A3": {0: 1, 100: 0, 200: 1}}, [115, 210]),
        (3, 2, {"F1": {0: 1}}, [15]),
        (1, 1, {"F1": {0: 1}}, []),
    ],
)
def test_no_standby_comes_with_the_loss_of_the_last_spare(pumps, duty, tags, expected):
    assert (
        turns(station(pumps=pumps, alarms={"no_standby": AlarmSetting(limit=duty)}), "no_standby", **tags) == expected
    )


def test_no_standby_has_a_deadband():
    site = station(pumps=3, alarms={"no_standby": AlarmSetting(deadband=1)})
    assert turns(site, "no_standby", F1={0: 1, 100: 0}, F2={0: 1, 200: 0}) == [15, 210]


@pytest.mark.parametrize(("pumps", "priority"), [(1, "high"), (2, "medium")])
def test_the_fault_of_an_only_pump_is_urgent(pumps, priority):
    (event,) = events(station(pumps=pumps), polled(F1={0: 1}), "pump_fault")
    assert (event.pump, event.priority) == ("P1", priority)


def test_a_named_contact_has_its_own_text_priority_and_delay():
    contacts = {"contact_door": Contact("The door is open", "low", 60), "contact_gas": Contact("Gas!")}
    batch = polled(contact_door={0: 1}, contact_gas={0: 1})
    found = events(station(*contacts, contacts=contacts), batch, "contact")
    assert [(e.subject, e.time - T0, e.priority, e.message) for e in found] == [
        ("gas", 10, "medium", "elm: Contact. Gas!"),
        ("door", 60, "low", "elm: Contact. The door is open."),
    ]


def test_silence_at_its_delay():
    batch, engine = polled(100, level={0: 1.5}), Engine(station("level"))
    assert engine.feed(batch, T0 + 400).events == []
    assert [(event.kind, event.time - T0) for event in engine.feed({}, T0 + 401).events] == [("comms_lost", 400)]


def test_a_standing_alarm_carries_its_present_values_and_no_old_level():
    batch, engine = polled(100, level={0: 2.6}), Engine(station("level"))
    batch["level"].value[:] += 0.002 * (batch["level"].time - T0)
    update = engine.feed(batch, T0 + 104)
    assert update.events[0].values["level_m"] == pytest.approx(2.62)
    assert update.standing[0].values == pytest.approx({"level_m": 2.8, "time_to_overflow_s": 596})
    polls = Engine(replace(station(), signals={"level": Signal("level", max_age=30)}))
    assert polls.feed(batch, T0 + 140).standing[0].values == {"level_m": None, "time_to_overflow_s": None}


def test_a_kind_that_is_switched_off_ends_and_switched_on_returns_with_no_new_reading():
    site = station("power_failure")
    engine = Engine(site)
    engine.feed(polled(50, power_failure={0: 1}), T0 + 50)
    off = Engine.restore(replace(site, alarms={"power_failure": AlarmSetting(enabled=False)}), "si", engine.snapshot())
    assert (off.feed({}, T0 + 100).events, off.active()) == ([], [])
    assert [event.time - T0 for event in Engine.restore(site, "si", off.snapshot()).feed({}, T0 + 200).events] == [110]


def wild(rng):
    """Half an hour in which everything happens."""

    def steps(count, choices):
        return {at: choices[rng.integers(len(choices))] for at in [0, *rng.integers(0, 1800, count)]}

    contacts = {tag: steps(12, [0, 0, 1, BAD]) for tag in ("high_float", "overflow", "power_failure", "F1", "A2")}
    levels = [1.5, 2.05, 2.3, 2.4, 2.49, 2.5, 2.6, 3.1, 3.9, 4.0, OVER, UNDER, BAD]
    return polled(1800, level=steps(50, levels), **contacts)


@pytest.mark.parametrize("seed", [0, 1, 2, 65, 138, 143])
@pytest.mark.parametrize("feeding", ["in random parts, with restarts", "only when urgent or due"])
def test_the_alarms_do_not_depend_on_the_feeding(seed, feeding):
    rng, site = np.random.default_rng(seed), station("level", "high_float", "overflow", "power_failure", pumps=2)
    batch, engine, found, fed = wild(rng), Engine(site), [], -math.inf
    raw = {"high_level", "overflow", "power_failure", "pump_fault", "no_standby"}
    if feeding.startswith("in random"):
        for until in [*np.sort(T0 + rng.uniform(0, 1800, 15)), T0 + 1800]:
            engine = Engine.restore(site, "si", engine.snapshot())
            found += engine.feed(part(batch, fed, until), until).events
            fed = until
    else:
        for row, now in enumerate(batch["level"].time):
            if engine.due <= now or any(engine.urgent(tag, s.value[row], s.quality[row]) for tag, s in batch.items()):
                events_now = engine.feed(part(batch, fed, now), now).events
                assert all(now - event.time < 5 for event in events_now if event.kind in raw), "it was fed late"
                found, fed = found + events_now, now

    def told(events):
        return sorted(
            (e.time, e.kind, e.subject, e.active, e.message if e.kind != "power_failure" else "")
            for e in events
            if e.kind in raw
        )

    whole = told(Engine(site).feed(batch, T0 + 1800).events)
    assert len(whole) > 10
    assert told(found) == whole
