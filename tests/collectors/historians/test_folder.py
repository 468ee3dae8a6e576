import gzip
import io
import os
import time
from datetime import UTC, datetime

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from monitor.collectors.folder import collector, snapshot
from monitor.collectors.folder.exports import Exports
from monitor.config.doubts import doubts
from tests.collectors.historians.rig import DAY, HOUR, Site, level

NOW = int(time.time())
FOLDER = {"type": "folder", "path": "incoming", "period": "0.1 s"}


@pytest.fixture
def incoming(tmp_path, monkeypatch):
    monkeypatch.setattr(collector, "_SETTLE_S", 0.05)
    (tmp_path / "incoming").mkdir()
    return tmp_path / "incoming"


def rows(*readings, heading="time,L\n", spelling="%Y-%m-%d %H:%M:%S"):
    """Each is an age in seconds, and a value."""
    return heading + "".join(
        f"{datetime.fromtimestamp(NOW - age, UTC):{spelling}},{value}\n" for age, value in readings
    )


def test_exports_overlap_grow_and_are_overwritten(incoming, tmp_path):
    (incoming / "a.csv").write_text(rows((15 * DAY, 9), (13 * DAY, 1), (3 * HOUR, 2)))
    (incoming / "b.csv.gz").write_bytes(gzip.compress(rows((3 * HOUR, 2), (60, 3)).encode()))
    (incoming / "c.csv.tmp").write_text(rows((55, 9)))
    with Site(tmp_path, FOLDER, elm=level()).running() as site, (incoming / "c.csv").open("w") as growing:
        site.wait_for("L", [1, 2, 3])
        print(rows((50, 4), (40, 5.25))[:-2], end="", file=growing, flush=True)
        site.wait_for("L", [1, 2, 3, 4])
        site.wait_for_polls(3)
        print("5", file=growing, flush=True)
        site.wait_for("L", [1, 2, 3, 4, 5.25])
        (incoming / "c.csv").write_text(rows((45, 4.5), (30, 6)))
        site.wait_for("L", [1, 2, 3, 4, 4.5, 5.25, 6])
        site.wait_for_polls()  # readings are counted after they are stored
        assert (site.health.readings, site.health.errors) == (7, 0)


def test_a_remount_and_a_restart_read_nothing_again(incoming, tmp_path, monkeypatch):
    (incoming / "a.csv").write_text(rows((60, 1)))
    site = Site(tmp_path, FOLDER, elm=level())
    with site.running():
        site.wait_for("L", [1])
        site.wait_for_polls()
    read, really = [], Exports.read
    monkeypatch.setattr(Exports, "read", lambda self, name, *rest: read.append(name) or really(self, name, *rest))
    incoming.rename(tmp_path / "away")
    assert "there is no folder" in doubts(site.config)[0]
    with site.running():
        site.wait_for_error("Check `path`")
        assert not site.health.connected
        os.utime(tmp_path / "away" / "a.csv")
        (tmp_path / "away" / "b.csv").write_text(rows((30, 2)))
        (tmp_path / "away").rename(incoming)
        site.wait_for("L", [1, 2])
    assert read == ["b.csv"]


def test_a_bad_file_keeps_no_other_waiting_and_is_read_once_it_is_whole(incoming, tmp_path):
    packed = gzip.compress(rows((90, 1)).encode())
    (incoming / "half.gz").write_bytes(packed[:-9])
    (incoming / "whole.csv").write_text(rows((60, 2), (-DAY, 9)))
    with Site(tmp_path, FOLDER, elm=level()).running() as site:
        site.wait_for("L", [2])
        assert site.health.errors == 2  # cut short, and a time in the future
        (incoming / "half.gz").write_bytes(packed)
        site.wait_for("L", [1, 2])


def test_a_large_file_that_grows_is_read_from_near_its_old_end(incoming, tmp_path, monkeypatch):
    monkeypatch.setattr(snapshot, "_PROBE", 200)
    monkeypatch.setattr(snapshot, "_CONTEXT", 200)
    (incoming / "log.csv").write_text(rows(*((2000 - n, n) for n in range(1000))))
    with Site(tmp_path, FOLDER, elm=level()).running() as site:
        site.wait_for("L", range(1000))
        sizes, really = [], snapshot.Snapshot.copy
        monkeypatch.setattr(
            snapshot.Snapshot,
            "copy",
            lambda self, to, after: really(self, to, after) or sizes.append(to.stat().st_size),
        )
        with (incoming / "log.csv").open("a") as file:
            file.write(rows((5, 1000), heading=""))
        site.wait_for("L", range(1001))
    assert max(sizes) < 500


def test_sources_scaling_and_a_file_for_each_station(incoming, tmp_path):
    for name, value in (("elm", 12), ("oak", 20)):
        (incoming / f"{name}-today.csv").write_text(rows((60, value), heading="time,PLC.AI1\n"))
    loop = level(source="PLC.AI1", raw_range=[4, 20], range=[0, 5])
    with Site(tmp_path, FOLDER, elm=loop, oak=loop).running() as site:
        site.wait_for("L", [2.5])
        site.wait_for("L", [5], "oak")


def test_poll_shows_the_last_reading_or_the_key_that_is_needed(incoming, tmp_path):
    (incoming / "a.csv").write_text("time,L\n01/02/2026 10:00,1\n01/02/2026 10:05,2\n")
    note = Site(tmp_path, FOLDER, elm=level()).poll()["L"].note
    assert note.startswith("a.csv, line 2")
    assert "Give `date_order: dmy` for day first" in note
    heard = Site(tmp_path, FOLDER | {"date_order": "mdy"}, elm=level()).poll()["L"]
    assert heard.reading[2:4] == (datetime(2026, 1, 2, 10, 5, tzinfo=UTC).timestamp(), 2)


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.floats(0, 1),
    st.sampled_from([0, 999]),
)
def test_wherever_a_writer_has_got_to_only_whole_lines_are_taken(tmp_path_factory, encoding, end, share, reserved):
    lines = ["time,L,note", "2026-05-19 10:00,1.25,\u010a\u0a41", "2026-05-19 10:05,12.5,", "2026-05-19 10:10,125,"]
    data, file = (end.join(lines) + end).encode(encoding), tmp_path_factory.getbasetemp() / "partial.csv"
    file.write_bytes(data[: round(share * len(data))] + bytes(reserved))
    # The first byte of U+010A, and then zeros, are the very bytes of a line end. No reader can tell them apart.
    assume(",1.25,\n\0" not in file.read_bytes().decode(encoding, "replace"))
    with file.open("rb", buffering=0) as opened:
        taken = file.read_bytes()[: snapshot.Snapshot(opened).whole.length].decode(encoding, "replace")
    found = io.StringIO(taken, newline=None).read().split("\n")[:-1] if taken else []
    assert taken[-1:] in ("", "\r", "\n")
    assert found == lines[: len(found)]
    assert share < 1 or found == lines


def test_a_last_line_with_no_line_end_is_read_once_the_file_rests_if_it_looks_whole(incoming, tmp_path, monkeypatch):
    (incoming / "a.csv").write_text(rows((90, 1.25), (80, 2.25), (70, 3.25), (60, 4.25))[:-1])
    (incoming / "b.csv").write_text(rows((50, 5.25), (40, 6.25), (30, 7.25), (20, 8.25))[:-2])
    monkeypatch.setattr(collector, "_FINISHED_S", DAY)
    site, whole = Site(tmp_path, FOLDER, elm=level()), [1.25, 2.25, 3.25, 5.25, 6.25, 7.25]
    with site.running():
        site.wait_for("L", whole)
        site.wait_for_polls(3)
        assert (len(site.stored("L")), site.health.errors) == (6, 0)
        monkeypatch.setattr(collector, "_FINISHED_S", 0)
        site.wait_for_error("the last line of b.csv")
        site.wait_for_polls(3)
        assert (list(site.stored("L").values()), site.health.errors) == (sorted([*whole, 4.25]), 1)
    read, really = [], Exports.read
    monkeypatch.setattr(Exports, "read", lambda self, name, *rest: read.append(name) or really(self, name, *rest))
    with site.running():
        site.wait_for_error("the last line of b.csv")
    assert read == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be"])
@pytest.mark.parametrize(
    ("lines", "can_tell"),
    [
        (["1;3,25"] * 3 + ["0;12,75"], True),
        (["4.2,0", "4.3,1", "4.4,1", "4.25,0"], True),
        (["L,4.2,192"] * 3 + ["L,4.25,192"], True),
        (["4.2,RUN", "4.2,RUNDOWN", "4.2,OFF", "4.25,RUNDOWN"], True),
        (["L,4.25", "P1,1"] * 4, True),
        (["4.2,"] * 3 + ["4.25,"], True),
        (['"4.2"', '"4.25"'], True),
        (["4.2", "4.25", "4.3", "4.35"], False),
        (["4", "4", "4", "42"], False),
        (["4.25"], False),
    ],
)
def test_no_part_of_a_last_line_passes_for_the_whole(tmp_path, lines, can_tell, encoding):
    separator = ";" if ";" in lines[0] else ","
    *above, last = (f"2026-05-19 10:0{minute}{separator}{line}" for minute, line in enumerate(lines))

    def is_taken(tail):
        (tmp_path / "a.csv").write_bytes("\r\n".join([f"time{separator}value", *above, tail]).encode(encoding))
        with (tmp_path / "a.csv").open("rb", buffering=0) as file:
            taken = snapshot.Snapshot(file)
            taken.take_last_line()
        return taken.whole.length == taken.size

    assert [last[:length] for length in range(1, len(last) + 1) if is_taken(last[:length])] == [last] * can_tell
