"""Whatever readings are written, in whatever mixture of forms, the same ones are read."""

import csv
import gzip
import io
import random
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from monitor.collectors.files import delimited
from monitor.model.readings import Quality

ZONES = ["UTC", "Europe/Berlin", "America/Chicago", "Australia/Adelaide"]
START = 1778630400  # 2026-05-13, so that every date shows which part is the day
TAGS = ["LIT101", "Nivå sump", "PS-4/P1.kW", "Flow, total", 'Main 6" valve']
TIMES = [
    ["%Y-%m-%dT%H:%M:%S%z"], ["%Y-%m-%d %H:%M:%S"], ["%d.%m.%Y %H:%M:%S"], ["%m/%d/%Y %I:%M:%S %p"],
    ["%d/%m/%Y %H:%M:%S"], ["%d-%b-%Y %H:%M:%S"], ["%Y-%m-%d", "%H:%M:%S"], ["%m/%d/%Y", "%I:%M:%S %p"], ["epoch"],
]  # fmt: skip


def draw_readings(rng):
    """Values by tag and time; None is a reading that failed."""
    times = sorted(rng.sample(range(START, START + 10 * 86400), rng.randint(20, 80)))
    readings = {}
    for tag in rng.sample(TAGS, rng.randint(1, len(TAGS))):
        scale, decimals = 10 ** rng.randint(0, 4), rng.choice([0, 1, 2, 4])
        readings[tag] = {
            time: round(rng.uniform(-0.2, 0.9) * scale, decimals) if rng.random() < 0.93 else None
            for time in rng.sample(times, rng.randint(len(times) // 2, len(times)))
        }
    return readings


def draw_table(rng, readings, zone, decimal_mark):
    spelling, failure = rng.choice(TIMES), rng.choice(["Bad", "NaN", "#N/A", "Comm Fail", "null"])

    def when(time):
        return [time if part == "epoch" else datetime.fromtimestamp(time, zone).strftime(part) for part in spelling]

    def cell(values, time):
        value = values.get(time, "")
        return failure if value is None else str(value).replace(".", decimal_mark)

    heading = ["Date", "Time"] if len(spelling) == 2 else ["Timestamp"]
    if rng.random() < 0.5:
        heading += ["Tag", "Value"]
        rows = [[*when(time), tag, cell(values, time)] for tag, values in readings.items() for time in values]
    else:
        heading += list(readings)
        times = sorted({time for values in readings.values() for time in values})
        rows = [[*when(time), *(cell(values, time) for values in readings.values())] for time in times]
    rows = rng.choice([rows, rows[::-1], rng.sample(rows, len(rows))])
    title = rng.choice([[], [["Elm Street trend"], []], [["Exported", "2026-06-01 08:00"], ["By", "scada"]]])
    return [*title, heading, *rows, *rng.choice([[], [[]], [[""] * len(heading)]])]


def draw_bytes(rng, table, separator):
    text = io.StringIO()
    quoting, line_end = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n"])
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=line_end).writerows(table)
    data = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(data) if rng.random() < 0.3 else data


@pytest.mark.parametrize("seed", range(150))
def test_any_mixture_of_forms_reads_back(read, monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(delimited, "_CHUNK_CHARACTERS", rng.choice([1500, 1 << 20]))
    readings, zone = draw_readings(rng), rng.choice(ZONES)
    table = draw_table(rng, readings, ZoneInfo(zone), rng.choice(".,"))
    found = read(draw_bytes(rng, table, rng.choice(",;\t|")), *readings, zone=zone)
    assert found.keys() == readings.keys()
    for tag, values in readings.items():
        expected = np.array([values[time] for time in sorted(values)], float)
        assert found[tag].time.tolist() == sorted(values)
        np.testing.assert_array_equal(found[tag].value, expected)
        np.testing.assert_array_equal(found[tag].quality == Quality.GOOD, np.isfinite(expected))
