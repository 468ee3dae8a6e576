import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from monitor.config import load
from monitor.config.notify import Target
from monitor.model.errors import InputError
from tests.support.alarms import ELM

CREW = {"name": "crew", "url": "json://user:hunter2@127.0.0.1:1/hook"}
INFLUX = {"url": "http://127.0.0.1:1", "database": "wetwell"}


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"notify": [CREW | {"url": "hunter2@example.org"}]}, "not an Apprise URL"),
        ({"notify": [CREW | {"hours": "weekdays"}]}, "'weekdays' is not a day"),
        ({"notify": [CREW | {"hours": "07:00-25:00"}]}, "00:00 to 24:00"),
        ({"notify": [CREW | {"hours": "7-16"}]}, "hours cannot be read"),
        ({"notify": [CREW | {"kinds": "high_levl"}]}, "Did you mean 'high_level'"),
        ({"notify": [CREW | {"stations": "elk"}]}, "Did you mean 'elm'"),
        ({"notify": [CREW | {"escalate_after": 15}]}, "unit"),
        ({"notify": [CREW, CREW]}, "crew"),
        ({"heartbeat": {"url": "example.org/hunter2"}}, "not a web address"),
        ({"influxdb": INFLUX | {"url": "127.0.0.1:8086"}}, "not a server's address"),
        ({"influxdb": INFLUX | {"url": "http://user:hunter2@127.0.0.1:1"}}, "no credentials"),
        ({"influxdb": {"url": INFLUX["url"], "version": 2}}, "bucket is not named"),
        ({"influxdb": INFLUX | {"password": "hunter2"}}, "needs its username"),
        ({"influxdb": INFLUX | {"token": "hunter2\r\nX: y"}}, "line break"),
        ({"influxdb": INFLUX | {"version": 3, "retention_policy": "year"}}, "only version 1"),
    ],
)
def test_a_mistake_is_named_and_shows_no_secret(tmp_path, keys, complaint):
    path = tmp_path / "station.yaml"
    path.write_text(json.dumps({"stations": [ELM], **keys}, indent=1))
    with pytest.raises(InputError, match=complaint) as caught:
        load(path)
    assert "hunter2" not in str(caught.value)


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.lists(st.sampled_from(["mon", "Friday", "-", ",", " ", "07:00", "24:00", "7:5", "17:00-07:00", "٧"])))
def test_hours_are_refused_or_make_a_sound_shift(words):
    with suppress(ValidationError):
        [shift] = Target(**CREW, hours="".join(words)).hours
        assert shift.days and shift.days <= set(range(7))
        assert 0 <= shift.start < 1440 and 0 < shift.minutes <= 1440
