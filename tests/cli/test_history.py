import json
import re
import shlex
from pathlib import Path

import pytest

from monitor.model.errors import InputError
from monitor.model.records import iso_time
from monitor.simulator import draw_station, simulate
from monitor.simulator.files import write_csv, write_station_file
from monitor.store import Store, alarms, learning
from tests.daemon.rig import NOWHERE, run, well, write_config


def contents(folder):
    with Store.open(folder / "data") as store, store.read() as connection:
        return list(connection.iterdump())


@pytest.fixture
def imported(tmp_path):
    station, batch, _ = simulate(draw_station("usual", seed=1, days=0.2))
    path, file = tmp_path / "station.yaml", tmp_path / "history.csv"
    write_station_file(path, [station])
    path.write_text(path.read_text().replace(station.id, "elm-street"))
    write_csv(file, batch)
    assert run("import", path, file) == f"elm-street: {sum(len(s.time) for s in batch.values()):,} new readings\n"
    return path, file


def test_importing_twice_changes_nothing(imported, tmp_path):
    before = contents(tmp_path)
    assert run("import", *imported) == "elm-street: nothing new\n"
    assert contents(tmp_path) == before


def test_the_store_and_its_export_give_what_analyze_gives(imported, tmp_path):
    path, file = imported
    report = json.loads(run("analyze", path, file, "--json"))
    (tmp_path / "out.csv").write_text(run("export", path))
    assert json.loads(run("analyze", path, tmp_path / "out.csv", "--json")) == report
    flows = [one["flow_m3s"] for one in report["stations"][0]["runs"]]
    with Store.open(tmp_path / "data") as store:
        assert len(flows) > 5
        assert [one.flow_m3s for one in store.results.runs("elm-street")] == pytest.approx(flows, rel=1e-5)


def test_reanalyzing_changes_results_only_if_the_station_file_has_changed(imported, tmp_path):
    path, _ = imported
    with Store.open(tmp_path / "data") as store:
        last, flow = store.results.changes(0).last, store.results.runs("elm-street")[3].flow_m3s
        run("reanalyze", path)
        assert len(store.results.changes(last)) == 0
        path.write_text(path.read_text().replace("area: 4.38", "area: 8.76"))
        run("reanalyze", path)
        assert store.results.runs("elm-street")[3].flow_m3s > 1.2 * flow


def test_a_flow_measured_on_site_corrects_the_stored_flows_until_it_is_withdrawn(imported, tmp_path):
    path, _ = imported
    with Store.open(tmp_path / "data") as store:
        tested, *_, last, _ = store.results.runs("elm-street")[2:]
        flow, at = f"{1.2 * tested.flow_m3s} m3/s", iso_time(tested.end)
        words = ("--method", "meter", "--tolerance", "1 %", "--at", at)
        run("notes", "measurement", path, "elm-street", tested.pump, flow, *words)
        assert store.results.runs("elm-street")[-2].flow_m3s == pytest.approx(1.2 * last.flow_m3s, rel=0.03)
        run("notes", "withdraw", path, "elm-street", 1)
        assert store.results.runs("elm-street")[-2].flow_m3s == pytest.approx(last.flow_m3s, rel=1e-5)


def test_imported_alarms_page_nobody(tmp_path):
    path = write_config(tmp_path, notify=NOWHERE)
    (tmp_path / "h.csv").write_text("time,L\n" + "".join(f"2026-05-04T00:0{at}:00Z,3.{at + 1}\n" for at in range(6)))
    run("import", path, tmp_path / "h.csv")
    with Store.open(tmp_path / "data") as store, store.read() as connection:
        assert len(alarms.list_alarms(connection, 0, kind="high_level", standing=True)) == 1
        assert connection.execute("SELECT * FROM outbox").fetchall() == []


def test_export_keeps_text_as_text_and_gives_reasons_and_present_units(tmp_path):
    path = write_config(tmp_path, well(tag="=1+1,x"))
    (tmp_path / "h.csv").write_text('time,"\'=1+1,x"\n2026-05-04T00:00:00.25Z,-0.5\n2026-05-04T00:01:00Z,Bad\n')
    run("import", path, tmp_path / "h.csv")
    write_config(tmp_path, well(tag="=1+1,x", unit="mm"))
    header, good, bad = run("export", path).splitlines()
    assert header == "time,station,tag,value,unit,quality"
    assert good == '2026-05-04T00:00:00.250Z,elm,"\'=1+1,x",-500,mm,good'
    assert re.fullmatch(r""".*"'=1\+1,x",,mm,(bad|unreadable)""", bad)
    assert run("export", path, "--since", "2026-05-04T00:00:30").splitlines() == [header, bad]


def test_mistakes_are_named(imported, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for words, message in [
        (["export", "--tag", "LIT102"], "Did you mean"),
        (["export", "--station", "oak"], "elm-street"),
        (["reset", "elm-street", "P9"], "there is no 'P9'"),
        (["reset", "elm-street", "P1", "--at", "2999-01-01"], "in the future"),
        (["reanalyze", "--since", "2999-01-01"], "no readings"),
        (["backup", "history.csv"], "exists already"),
        (["backup", "nowhere/copy.db"], "no folder"),
    ]:
        with pytest.raises(InputError, match=message):
            run(words[0], imported[0], *words[1:])


def test_there_is_nothing_to_export_before_the_first_run(tmp_path):
    with pytest.raises(InputError, match="There is no store"):
        run("export", write_config(tmp_path))
    assert not (tmp_path / "data").exists()


def test_the_manuals_examples_run(imported, tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs" / "operations.md").read_text()
    lines = re.findall(r"^wetwell ((?:import|export|reanalyze|reset|backup) [^>#\n]*)", manual, re.MULTILINE)
    assert len(lines) >= 5
    monkeypatch.chdir(tmp_path)
    (tmp_path / "backups").mkdir()
    assert all(run(*shlex.split(line)) for line in lines)
    with Store.open(tmp_path / "data") as store, store.read() as connection:
        assert [reset.pump for reset in learning.resets(connection, "elm-street")] == ["P2"]
        assert learning.requests(connection) == {}
