import random
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from monitor.collectors.files import delimited
from monitor.model.errors import InputError

MOMENT = datetime(2026, 5, 19, 14, 30, tzinfo=UTC).timestamp()
BERLIN = ZoneInfo("Europe/Berlin")
CLOCKS_BACK = datetime(2026, 10, 25, 1, tzinfo=UTC).timestamp()


def column(*times):
    return "time;level\n" + "".join(f"{time};{number}\n" for number, time in enumerate(times))


def local(seconds):
    return f"{datetime.fromtimestamp(seconds, BERLIN):%Y-%m-%d %H:%M:%S}"


@pytest.mark.parametrize(
    "text",
    [
        "2026-05-19 16:30", "2026/5/19 16:30:00", "2026.05.19 16.30.00", "19.05.2026 16:30", "19.5.26, 16:30 Uhr",
        "19/05/2026 16:30:00", "5/19/2026 4:30 PM", "5/19/26 4:30:00\u202fp.m.", "19-May-26 16:30:00",
        "19MAY2026:16:30:00", "Tuesday, May 19, 2026 4:30 PM", "May 19th, 2026 at 4:30pm", "19. Mai 2026 16:30",
        "19 de mayo de 2026 16:30", "Tue May 19 16:30:00 2026", "16:30:00 19.05.2026", "2026年5月19日 16:30",
        "20260519163000", "202605191630", "20260519 163000", "20260519T143000Z", "'2026-05-19  16:30:00",
        "2026-05-19T14:30:00Z", "2026-05-19 14:30:00 UTC", "2026-05-19T09:30:00.000-05:00", "2026-05-19 20:00+0530",
        "2026-05-19 15:30:00+01", "2026-05-19 09:30:00 CDT", "2026-05-19 16:30:00 CEST", "2026-05-19 17:30 GMT+3",
        "Tue, 19 May 2026 14:30:00 GMT", "2026-05-19 14:30:00 +0000 UTC", "2026-05-19T16:30+02:00[Europe/Berlin]",
        "1779201000", "1779201000.0", "1779201000000", "1779201000000000", "1779201000000000000", "46161.6875",
        "46161,6875",
    ],
)  # fmt: skip
def test_spellings_of_one_moment(read, text):
    assert read(column(text), "level", zone="Europe/Berlin")["level"].time.tolist() == [MOMENT]


def test_fractions_noon_and_midnight(read):
    times = "5/19/2026", "5/19/2026 12:00:01.25 AM", "5/19/2026 12:00 PM", "5/19/2026 24:00"
    seconds = read(column(*times), "level")["level"].time
    assert (seconds - seconds[0]).tolist() == [0, 1.25, 43200, 86400]


@pytest.mark.parametrize(
    "content",
    [
        "Date,Time,level\n2026-05-19,14:30:00,1",
        "level,Uhrzeit,Datum\n1,2:30 PM,19.05.2026",
        "Date,Time,level\n20260519,143000,1",
        "Date,Time,level\n2026-05-19 00:00:00,14:30:00,1",
        "Date,Time,Millitm,level\n05/19/2026,14:30:00,0,1",
        "Date,Time,level\n46161,0.604166667,1",
        "Date,Hour,Minute,level\n2026-05-19,14,30,1",
        "Year,Month,Day,Hour,Minute,Second,level\n2026,5,19,14,30,0,1",
        "Date,Hr,Min,level\n2026-05-19,14,30,1",
        "Tag;Monat;Jahr;Uhrzeit;level\n19;05;2026;14:30;1",
        "datetime,tz_cd,level\n2026-05-19 09:30,CDT,1",
        "Local time,UTC time,level\n2026-05-19 09:30,2026-05-19 14:30,1",
        '"Date Time, GMT-05:00",level\n2026-05-19 09:30,1',
        "Date,Timestamp,level\n2026-05-19,2026-05-19 14:30,1",
    ],
)
def test_date_and_time_in_separate_columns(read, content):
    assert read(content, "level")["level"].time.tolist() == [MOMENT]


def test_min_beside_max_is_no_minute(read):
    series = read("Date,Hour,Min,Max\n2026-05-19,14,3,9", "Min")["Min"]
    assert (series.time[0], series.value[0]) == (MOMENT - 1800, 3)


def test_a_heading_that_says_utc_beats_the_stations_zone(read):
    assert read("Time (UTC),level\n2026-05-19 14:30,1", "level", zone="America/Chicago")["level"].time[0] == MOMENT


def test_day_or_month_first_is_never_guessed(read):
    content = column("01/02/2026 10:00", "01/02/2026 10:10")
    with pytest.raises(InputError, match=r"line 2: '01/02/2026 10:00' is ambiguous.*--date-order dmy"):
        read(content, "level")
    for order, month in (("dmy", 2), ("mdy", 1)):
        assert datetime.fromtimestamp(read(content, "level", date_order=order)["level"].time[0], UTC).month == month


def test_a_date_in_a_later_chunk_settles_the_order(read, monkeypatch):
    monkeypatch.setattr(delimited, "_CHUNK_CHARACTERS", 100)
    series = read(column(*(f"{day:02}/05/2026 14:30" for day in range(1, 20))), "level")["level"]
    assert series.time.tolist() == [MOMENT - 86400 * back for back in reversed(range(19))]


@pytest.mark.parametrize(
    ("times", "message"),
    [(("13/05/2026", "05/14/2026"), "line 3.*month first"), (("26/05/19", "26/05/20"), "year first")],
)
def test_doubtful_orders_are_refused(read, times, message):
    with pytest.raises(InputError, match=message):
        read(column(*times), "level")


def test_impossible_times_are_counted(read, warnings):
    bad = "2026-02-30 10:00", "2026-05-19 25:00", "1970-01-01 00:00", "Total", "2026-05-19 10:00 XYZ"
    assert read(column("2026-05-19 14:30", *bad), "level")["level"].time.tolist() == [MOMENT]
    assert "5 rows skipped for having no readable time (first at line 3: '2026-02-30 10:00')" in warnings[0]


def test_the_hour_that_spring_skips_hints_at_the_wrong_zone(read, warnings):
    series = read(column("2026-03-29 01:30", "2026-03-29 02:30", "2026-03-29 03:30"), "level", zone="Europe/Berlin")
    assert series["level"].value.tolist() == [0, 2]
    assert "--timezone" in warnings[0]


@pytest.mark.parametrize("step", [10, 900, 1800, 3600])
@pytest.mark.parametrize("order", ["oldest first", "newest first", "sorted as text", "with late rows"])
def test_the_repeated_autumn_hour(read, warnings, monkeypatch, step, order):
    monkeypatch.setattr(delimited, "_CHUNK_CHARACTERS", 5000)
    times = [CLOCKS_BACK + offset for offset in range(-10800, 10800, step)]
    rows = [f"{local(time)},{time}\n" for time in times]
    if order == "newest first":
        rows.reverse()
    elif order == "sorted as text":
        rows.sort()
    elif order == "with late rows" and step == 10:
        for place in range(25, len(rows) - 3, 50):
            rows.insert(place + 3, rows.pop(place))
    series = read("time,level\n" + "".join(rows), "level", zone="Europe/Berlin")["level"]
    assert series.time.tolist() == series.value.tolist() == times
    assert not warnings


def test_a_rare_event_in_the_repeated_hour_is_placed_by_the_rows_around_it(read):
    events = [(CLOCKS_BACK + offset, "level") for offset in range(-7200, 7200, 300)] + [(CLOCKS_BACK + 610, "run")]
    content = "time,tag,value\n" + "".join(f"{local(time)},{tag},1\n" for time, tag in sorted(events))
    assert read(content, "level", "run", zone="Europe/Berlin")["run"].time.tolist() == [CLOCKS_BACK + 610]


def test_the_repeated_hour_in_a_file_ordered_by_tag(read):
    times = [CLOCKS_BACK + offset for offset in range(-7200, 7200, 600)]
    content = "time,tag,value\n" + "".join(f"{local(time)},{tag},{time}\n" for tag in "ab" for time in times)
    for series in read(content, "a", "b", zone="Europe/Berlin").values():
        assert series.time.tolist() == series.value.tolist() == times


def test_shuffled_rows_in_the_repeated_hour_are_kept_with_a_warning(read, warnings):
    times = [CLOCKS_BACK + offset for offset in range(-7200, 7200, 60)]
    shuffled = random.Random(1).sample(times, len(times))
    assert read(column(*map(local, shuffled)), "level", zone="Europe/Berlin")["level"].time.tolist() == times
    assert "clocks went back on 2026-10-25" in warnings[0]


@settings(derandomize=True, max_examples=60, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.lists(st.integers(400_000_000, 3_400_000_000), min_size=1, max_size=8, unique=True),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S%z", "%d.%m.%Y %H:%M:%S %z", "%b %d, %Y %I:%M:%S %p %z", "%d-%B-%y %X%z"]),
    st.sampled_from(["America/St_Johns", "Asia/Kathmandu", "Europe/Berlin"]),
)
def test_any_moment_reads_back(read, times, spelling, zone):
    texts = [datetime.fromtimestamp(time, ZoneInfo(zone)).strftime(spelling) for time in times]
    assert read(column(*texts), "level")["level"].time.tolist() == sorted(times)
