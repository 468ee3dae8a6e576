import contextlib
import gzip

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from monitor.collectors.files import inspect_file
from monitor.config import file_limits as limits
from monitor.model.errors import InputError

GOOD = b"time,level\n2026-05-19 14:30,1\n"
REFUSALS = {
    "the file is empty": b" \n\n",
    "no readings, only the line": b"time,level\n",
    "no column holds dates and times": b"level,run\n1,0\n2,1\n",
    "times but no values": b"time\n2026-05-19 14:30\n",
    "more cells than the heading.*No usable row is left": b"time,level\n2026-05-19 14:30,1,5\n",
    "neither text nor": bytes(range(10)) * 50,
    "old-style": b"\xd0\xcf\x11\xe0" + bytes(100),
    "a web page": b"\xef\xbb\xbf<html><table><tr><td>2026-05-19 14:30</td><td>1</td></tr></table></html>",
    "JSON": b'[{"time": "2026-05-19T14:30:00Z", "level": 1}]',
    "cut short or damaged": gzip.compress(GOOD * 100)[:-12],
    "line 3: longer than 1,000,000 characters": GOOD + b"9" * 3_000_000,
    "line 3: more than 10,000 columns": GOOD + b"1," * 10_001,
    "unpacks to more than 200 times": gzip.compress(GOOD + (b"," + b" " * 900_000 + b"\n") * 40),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals_name_the_file_and_the_cause(write, message):
    with pytest.raises(InputError, match=f"history.csv.*{message}"):
        inspect_file(write(REFUSALS[message]))


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="Check the file's name"):
        inspect_file(tmp_path / "gone.csv")
    with pytest.raises(InputError, match="is a folder"):
        inspect_file(tmp_path)


def test_too_many_tags(write, monkeypatch):
    monkeypatch.setattr(limits, "TAGS", 5)
    with pytest.raises(InputError, match="line 7: more than 5 different tags"):
        inspect_file(write("time,tag,value\n" + "".join(f"2026-05-19 14:30,T{n},1\n" for n in range(9))))


CELLS = st.sampled_from(
    [
        "time", "Date", "tag", "value", "quality", "station", "unit", "status", "ms", "level", "level_q", "ft", "[m]",
        "2026-10-25 02:30", "2026-03-29 02:30", "2026-05-19", "13/05/26", "1/2/2026 3:00", "14:30", "1779201000",
        "46161.5", "1", "1.5", "1,234", "3 ft", "192", "ON", "Bad", "", "", " ", '"', "\x00", "é", "1e999", "9" * 300,
    ]
)  # fmt: skip


@settings(derandomize=True, max_examples=300, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.lists(CELLS, max_size=5), max_size=6), st.sampled_from(",;\t"))
def test_any_table_is_read_or_refused(read, write, rows, separator):
    content = "\n".join(separator.join(row) for row in rows)
    with contextlib.suppress(InputError):
        assert all(tag.good + tag.bad <= 2 * len(rows) for tag in inspect_file(write(content)).tags)
    with contextlib.suppress(InputError):
        time, value, quality = read(content, "level", zone="Europe/Berlin", unit="m")["level"]
        assert (time[1:] > time[:-1]).all()
        assert (abs(value[quality == 0]) < float("inf")).all()
