import json
import math
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.collectors.base import Health
from monitor.collectors.problems import Problems
from monitor.model.readings import Quality
from tests.collectors.mqtt.harness import NOW, Offline, bind

TIMED = bind(topic="t", path="v", time_path="t")
QUICK = settings(max_examples=150, deadline=None, derandomize=True, database=None)


@pytest.mark.parametrize(
    ("payload", "value"),
    [(b"4.25", 4.25), (b" -3e2\r\n", -300), (b'"4.5"', 4.5), (b"4,5", 4.5), (b"1.234", 1.234), (b"4.5\0", 4.5),
     (b"\xef\xbb\xbf7", 7), (b"true", 1), (b"OFF", 0), (b"Running", 1)],
)  # fmt: skip
def test_bare_values(payload, value):
    assert Offline(bind(topic="t"))(payload) == [("elm", "level", NOW, value, Quality.GOOD)]


@pytest.mark.parametrize(
    ("payload", "quality"),
    [(b"NaN", Quality.NO_VALUE), (b"1e999", Quality.NO_VALUE), (b"null", Quality.NO_VALUE),
     (b"ERR 5", Quality.UNREADABLE), (b"1,234", Quality.UNREADABLE), (b"\xff\xfe", Quality.UNREADABLE)],
)  # fmt: skip
def test_what_is_not_a_number_is_never_a_good_reading(payload, quality):
    [reading] = Offline(bind(topic="t"))(payload)
    assert reading.quality == quality
    assert math.isnan(reading.value)


@pytest.mark.parametrize(
    ("path", "document"),
    [("a.b", {"a": {"b": 2}}), ("$.a[1]", {"a": [1, 2]}), ("a.1", {"a": [1, 2]}), ("a[-1]", {"a": [1, 2]}),
     ('["a.b"]', {"a.b": "2"}), ("[0].v", [{"v": 2}]), ("$", 2), ("wet well", {"wet well": 2}),
     ("v[id=PLC.LIT].x", {"v": [{"id": "other", "x": 1}, 5, {"id": "PLC.LIT", "x": 2}]})],
)  # fmt: skip
def test_json_paths(path, document):
    [reading] = Offline(bind(topic="t", path=path, scale=10, offset=1))(document)
    assert reading.value == 21


def test_signals_share_a_topic_and_one_that_is_absent_is_not_a_reading():
    decode = Offline(bind("a", topic="t", path="a"), bind("b", topic="t", path="b"))
    assert [(r.tag, r.value) for r in decode({"a": 1, "b": False})] == [("a", 1), ("b", 0)]
    assert [r.tag for r in decode({"b": 2})] == ["b"]
    assert decode.health.errors == 0


def test_each_record_of_a_batch_keeps_its_own_time():
    records = [{"v": 1, "t": NOW - 60}, {"t": NOW - 45}, {"v": 2, "t": NOW - 30}]
    nested = Offline(bind(topic="t", path="log[*].v", time_path="log[*].t"))({"log": records})
    assert [(r.time, r.value) for r in nested] == [(NOW - 60, 1), (NOW - 30, 2)]
    assert Offline(TIMED)(records) == nested


def test_a_record_may_take_its_time_from_the_whole_payload():
    decode = Offline(bind(topic="t", path="tags[n=L].v", time_path="t"))
    assert decode({"t": NOW - 5, "tags": [{"n": "L", "v": 1}]})[0].time == NOW - 5


@pytest.mark.parametrize(
    ("flag", "good", "quality"),
    [(True, None, 0), ("GOOD", None, 0), (192, None, 0), (False, None, 1), (0, None, 1), ("stale", None, 1),
     (0, "0", 0), (192, "0", 1)],
)  # fmt: skip
def test_the_source_s_own_quality(flag, good, quality):
    [reading] = Offline(bind(topic="t", path="v", quality_path="q", good_quality=good))({"v": 3, "q": flag})
    assert (reading.value, reading.quality) == (3, quality)


@pytest.mark.parametrize(
    "stamp",
    [1799996400.5, 1799996400500, "1799996400500", 1799996400500000, 1799996400500000000, "2027-01-15T07:00:00.5Z",
     "2027-01-15T08:00:00.500+01:00", "2027-01-15 07:00:00.5 UTC", "2027-01-15 01:00:00.5"],
)  # fmt: skip
def test_device_times(stamp):
    [reading] = Offline(TIMED, zone=ZoneInfo("America/Chicago"))({"v": 1, "t": stamp})
    assert reading.time == pytest.approx(NOW - 3599.5, abs=1e-4)


@pytest.mark.parametrize("hour", [6, 7])
def test_a_local_time_in_the_repeated_hour_is_the_one_nearer_its_arrival(hour):
    moment = datetime(2026, 11, 1, hour, 30, tzinfo=UTC).timestamp()
    decode = Offline(TIMED, zone=ZoneInfo("America/Chicago"))
    assert decode({"v": 1, "t": "2026-11-01T01:30:00"}, arrival=moment + 2)[0].time == moment


@pytest.mark.parametrize(
    ("stamp", "said"),
    [(0, "before 2015"), ("2000-01-01T00:05:00Z", "before 2015"), (NOW + 3 * 3600, "3.0 h ahead"),
     ("9999-12-31T00:00:00Z", "ahead"), ("soon", "not a time"), (None, "not a time"), (1e300, "not a time")],
)  # fmt: skip
def test_a_wrong_clock_gives_way_to_the_arrival_and_is_said_once(stamp, said, caplog):
    decode = Offline(TIMED)
    for _ in range(3):
        assert decode({"v": 1, "t": stamp}) == [("elm", "level", NOW, 1, Quality.GOOD)]
    assert decode.health.errors == 3
    [line] = caplog.messages
    assert said in line


def test_a_clock_a_little_ahead_is_believed():
    assert Offline(TIMED)({"v": 1, "t": NOW + 20})[0].time == NOW + 20


def test_a_batch_from_a_clock_never_set_keeps_its_spacing():
    assert [r.time for r in Offline(TIMED)([{"v": 1, "t": 100}, {"v": 2, "t": 160}])] == [NOW - 60, NOW]


def test_a_retained_message_counts_only_at_a_time_of_its_own():
    assert Offline(bind(topic="t"))(b"4", retained=True) == []
    assert Offline(TIMED)({"v": 4, "t": 0}, retained=True) == []
    assert Offline(TIMED)({"v": 4, "t": NOW - 9000}, retained=True)[0].time == NOW - 9000


def test_what_waited_in_a_queue_is_good_only_with_a_time_of_its_own():
    assert Offline(bind(topic="t"))(b"4", queued=True) == [("elm", "level", NOW, 4, Quality.UNTIMED)]
    assert Offline(TIMED)({"v": 4, "t": NOW - 9000}, queued=True)[0].quality == Quality.GOOD


def nested(depth):
    return b'{"v":1,"x":' + b"[" * (depth - 1) + b"]" * (depth - 1) + b"}"


@pytest.mark.parametrize(
    ("payload", "said"),
    [(b'{"v": 1', "not JSON"), (b'{"w": 1}', "nothing at v"), (nested(33), "nested more than 32"),
     (b"[" * 500_000, "nested more than 32"), (b" " * 2_000_000, "over 1,048,576 bytes"),
     (b'{"v":' + b"9" * 5000 + b"}", "not JSON")],
    ids=range(6),
)  # fmt: skip
def test_a_bad_payload_is_counted_each_time_and_logged_once(payload, said, caplog):
    decode = Offline(bind(topic="t", path="v"))
    for _ in range(3):
        assert decode(payload) == []
        assert len(decode(nested(32))) == 1
    assert decode.health.errors == 3
    [line] = caplog.messages
    assert said in line
    assert len(line) < 200


def test_json_on_a_bare_topic_asks_for_a_path():
    decode = Offline(bind(topic="t"))
    assert decode({"v": 1}) == []
    assert "Add `path`" in decode.health.last_error


def test_a_payload_cannot_forge_a_line_of_the_log(caplog):
    Offline(bind(topic="t"))(b"x\nERROR \x1b[31m")
    assert caplog.messages[0].isprintable()


def test_a_problem_is_logged_again_after_an_hour_without_it(caplog):
    problems = Problems(Health("broker"), iter([0, 3000, 6000, 9700]).__next__)
    for _ in range(4):
        problems.note("t", "payload", "bad")
    assert len(caplog.messages) == 2


documents = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=8) | st.datetimes().map(str),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("vtq"), inner),
    max_leaves=8,
)


@QUICK
@given(documents.map(lambda document: json.dumps(document).encode()) | st.binary())
def test_any_payload_gives_only_readings_that_can_be_stored(payload):
    for binding in (bind(topic="t"), TIMED, bind(topic="t", path="v[*].v", time_path="v[*].t", quality_path="q")):
        for reading in Offline(binding)(payload):
            assert 1.4e9 < reading.time <= NOW + 120
            assert reading.quality or math.isfinite(reading.value)


@QUICK
@given(st.floats(allow_nan=False, allow_infinity=False), st.integers(1_500_000_000_000, 1_800_000_000_000))
def test_values_and_times_come_through_exactly(value, milliseconds):
    assert Offline(TIMED)({"v": value, "t": milliseconds}) == [("elm", "level", milliseconds / 1000, value, 0)]


def test_a_filter_picks_each_point_out_of_a_shared_topic():
    decode = Offline(
        bind("L", topic="t", path="[name=level].data", time_path="[name=level].t"),
        bind("A", topic="t", path="[meta.name=amps][on=true].data"),
    )
    assert decode({"name": "level", "data": 215, "t": NOW - 9}) == [("elm", "L", NOW - 9, 215, 0)]
    assert decode({"meta": {"name": "amps"}, "on": True, "data": 7}) == [("elm", "A", NOW, 7, 0)]
    assert decode({"name": "volts", "data": 230}) == []
    assert decode.health.errors == 0
    assert decode({"label": "level", "data": 215}) == []
    assert "Check `path`" in decode.health.last_error


@pytest.mark.parametrize(
    ("path", "data"),
    [("d", "[215]"), ("d", " [ 215.0 ] "), ("d", [215]), ("d", '["215"]'), ("d[0]", "[215]"), ("d[1]", "[7,215,1]"),
     ("d[-1]", "[7, 0x00D7]"), ("d[1]", "7,215"), ("d[1]", "[7,5; 215]"), ("d[1]", "[7 215]"), ("d.v", '{"v": 215}'),
     ("d[n=a].v", '[{"n": "a", "v": 215}]')],
)  # fmt: skip
def test_lists_and_objects_inside_strings(path, data):
    assert Offline(bind(topic="t", path=path))({"d": data}) == [("elm", "level", NOW, 215, 0)]


@pytest.mark.parametrize(("path", "data"), [("d", "[215,140]"), ("d", "[21"), ("d[1]", "[7,21"), ("d", "[]")])
def test_a_list_that_is_long_or_cut_short_gives_no_good_value(path, data):
    assert [r for r in Offline(bind(topic="t", path=path))({"d": data}) if not r.quality] == []


@pytest.mark.parametrize(
    "stamp",
    ["15/01/2027 01:00:00", "01/15/2027 1:00 AM", "15.01.27 01:00", "27/01/15,01:00:00", "Jan 15, 2027 01:00:00 CST",
     "Fri, 15 Jan 2027 07:00:00 GMT", "20270115010000", 20270115010000, "2027/01/15 07:00:00Z", 46402 + 1 / 24],
)  # fmt: skip
def test_times_as_files_spell_them(stamp):
    [reading] = Offline(TIMED, zone=ZoneInfo("America/Chicago"))({"v": 1, "t": stamp})
    assert reading.time == NOW - 3600


def test_a_date_that_reads_two_ways_is_the_one_nearer_its_arrival():
    for month, day in ((2, 3), (3, 2)):
        moment = datetime(2027, month, day, 12, tzinfo=UTC).timestamp()
        assert Offline(TIMED)({"v": 1, "t": "02/03/2027 12:00"}, arrival=moment + 600)[0].time == moment


@pytest.mark.parametrize(
    ("keys", "document", "ages"),
    [
        ({"time_path": "t"}, {"t": NOW - 5, "v": [1, 2, 3]}, {3: 5}),
        ({}, {"v": [1, 2, 3]}, {3: 0}),
        ({"newest_first": True}, {"v": [3, 2, 1]}, {3: 0}),
        ({"time_path": "t"}, {"t": "soon", "v": [1, 2, 3]}, {3: 0}),
        ({"interval": 60}, {"v": [1, 2, 3]}, {1: 120, 2: 60, 3: 0}),
        ({"interval": 60, "path": "v", "time_path": "t"}, {"t": NOW - 5, "v": "[1,2,3]"}, {1: 125, 2: 65, 3: 5}),
        ({"interval": 60, "time_path": "t", "time_of": "oldest"}, {"t": NOW - 70, "v": [1, 2]}, {1: 70, 2: 10}),
        ({"interval": 60, "time_path": "t", "newest_first": True}, {"t": NOW - 5, "v": [2, 1]}, {1: 65, 2: 5}),
        ({"time_path": "t[*]"}, {"t": [NOW - 9, NOW - 70], "v": [2, 1]}, {1: 70, 2: 9}),
        (
            {"path": "s[*].p[n=L].v", "time_path": "s[*].t"},
            {"s": [{"t": NOW - 9, "p": []}, {"t": NOW - 7, "p": [{"n": "L", "v": 1}]}]},
            {1: 7},
        ),
    ],
)
def test_a_batch_ends_with_its_newest_sample(keys, document, ages):
    readings = Offline(bind(topic="t", **{"path": "v[*]", **keys}))(document)
    assert {reading.value: NOW - reading.time for reading in readings if not reading.quality} == ages


def test_a_batch_with_no_time_is_not_believed_from_a_queue():
    readings = Offline(bind(topic="t", path="v", interval=60))({"v": [1, 2]}, queued=True)
    assert [reading.quality for reading in readings] == [Quality.UNTIMED] * 2


@pytest.mark.parametrize(
    ("payload", "path", "values"),
    [
        (b"215,140,1", "[1]", [140]),
        (b"21,5;14,5\r\n", "[1]", [14.5]),
        (b"[0x00D7, 0x008C]", "[1]", [140]),
        (b'{"d": "(215|140)"}', "d[0]", [215]),
        (b'{"d": "{215,140}"}', "d[1]", [140]),
        (b'{"a": nan, "nan": 2, "b": -inf}', "nan", [2]),
        (b"[215,14", "[1]", []),
        (b'{"d": "(215,14"}', "d[1]", []),
        (b"error 5", "[1]", []),
    ],
)
def test_lists_and_numbers_that_are_not_json(payload, path, values):
    read = Offline(bind(topic="t", path=path))
    assert [reading.value for reading in read(payload)] == values
    assert read.health.errors == (not values)


@pytest.mark.parametrize(
    ("payload", "path"),
    [
        ({"s": [{"t": NOW - 3, "v": 2}, {"t": NOW - 9, "v": 1}]}, "s[*].v"),
        ({"t": [NOW - 3, NOW - 9], "v": [2, 1]}, "v[*]"),
    ],
)
def test_a_batch_s_times_are_found_by_their_name_alone(payload, path):
    readings = Offline(bind(topic="t", path=path, time_path="t"))(payload)
    assert sorted((reading.time, reading.value) for reading in readings) == [(NOW - 9, 1), (NOW - 3, 2)]


def test_a_filter_matches_a_padded_name():
    read = Offline(bind(topic="t", path="[name=level].v"))
    assert [len(read({"name": name, "v": 2})) for name in ("level  ", "level\0\0", "level 2")] == [1, 1, 0]
