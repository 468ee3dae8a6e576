"""Work that is shared among processes comes out as it does from one."""

import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import psutil
import pytest

from monitor.model.errors import InputError, WorkError
from monitor.simulator import draw_station, simulate, write_csv, write_station_file
from monitor.workers import pool
from monitor.workers.pool import Job
from tests.daemon.rig import run
from tests.support.peers import process, wait_for
from tests.workers import work

TWO_FOR_EVER = """
import sys
from pathlib import Path
from monitor.workers import pool
from tests.workers import work
pool.cores = lambda: 2
try:
    list(pool.shared_out(work.for_ever, [pool.Job(name, (Path(name),)) for name in sys.argv[1:]]))
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.fixture(autouse=True)
def _two_cores_and_no_process_left(monkeypatch):
    monkeypatch.setattr(pool, "cores", lambda: 2)
    before = psutil.Process().children()
    yield
    assert set(psutil.Process().children()) <= set(before)


def jobs(*names):
    return [Job(name, (name,), range(100 * number)) for number, name in enumerate(names)]


def test_results_come_in_order_from_no_more_processes_than_cores():
    found = list(pool.shared_out(work.total, jobs(*"abcdef")))
    assert [(name, one[0]) for name, one in found] == [(name, sum(range(100 * n))) for n, name in enumerate("abcdef")]
    assert len({pid for _, (_, pid) in found}) == 2


@pytest.mark.parametrize(
    ("names", "error", "said"),
    [
        (("a", "refused", "killed", "b"), InputError, "refused cannot be added up"),
        (("a", "killed", "refused", "b"), WorkError, "working on killed was ended by signal 9"),
    ],
)
def test_the_first_failure_is_raised(names, error, said):
    with pytest.raises(error, match=said):
        list(pool.shared_out(work.total, jobs(*names)))


def test_a_failure_to_read_ends_the_workers():
    def failing():
        yield 1
        raise InputError("the file ends here")

    with pytest.raises(InputError, match="the file ends here"):
        list(pool.shared_out(work.total, [*jobs("a"), Job("b", ("b",), failing())]))


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_workers_end_with_the_command_and_say_nothing(tmp_path, ending):
    paths = [tmp_path / name for name in "ab"]
    with process([sys.executable, "-c", TWO_FOR_EVER, *paths], stderr=subprocess.PIPE) as command:
        wait_for(lambda: all(path.exists() and path.read_text() for path in paths), "the workers")
        command.send_signal(ending)
        assert command.communicate(timeout=60)[1] == b""  # the workers share this pipe, so it closes after them


def test_only_several_stations_with_some_history_are_worth_it():
    day = 86400
    assert not pool.is_worth_sharing([(0, 365 * day)])
    assert not pool.is_worth_sharing([(0, 365 * day), (0, day)])
    assert pool.is_worth_sharing([(0, day)] * 20)


def test_analyze_and_import_give_the_same_on_two_cores(tmp_path, monkeypatch):
    made = [simulate(draw_station(kind, days=0.2, name=kind)) for kind in ("usual", "floats", "minute-poll")]
    for one in made:
        write_csv(tmp_path / f"{one.station.id}.csv", one.batch)
    files, shared, real = sorted(tmp_path.glob("*.csv")), [], pool.shared_out
    monkeypatch.setattr(pool, "shared_out", lambda *given: shared.append(1) or real(*given))

    def outcome(folder):
        write_station_file(path := tmp_path / "station.yaml", [one.station for one in made], data_dir=folder)
        report = run("analyze", path, *files, "--json")
        run("import", path, *files)
        with closing(sqlite3.connect(tmp_path / folder / "wetwell.db")) as store:
            return report, store.execute(
                "SELECT station, kind, start, pump, data FROM results ORDER BY 1, 2, 3, 4"
            ).fetchall()

    alone = outcome("one")
    assert not shared
    assert len({row[0] for row in alone[1]}) == 3
    monkeypatch.setattr(pool, "_WORTH_SHARING_S", 0)
    assert outcome("two") == alone
    assert len(shared) == 2
