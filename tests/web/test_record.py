"""A station's record, through the API and the command line."""

import json
import time
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from monitor.cli import build
from monitor.daemon.analysis.feeding import snapshot
from monitor.engine import Engine
from monitor.model.notes import Measurement
from monitor.model.records import iso_time
from monitor.model.results import Update
from monitor.store import learning, notes
from tests.support.alarms import Site, begins
from tests.web.rig import STATION, VIEWER, get, post, store_hours

NOON = time.time() // 86400 * 86400 - 43200


def clogged_until_noon(site):
    """P1 gives 45 L/s in the three hours before noon, and 75 L/s before and after those."""
    store_hours(site, NOON - 6 * 3600, 12)
    quarters = site.store.results.intervals("elm", NOON - 3 * 3600, NOON)
    for quarter in quarters:
        quarter.pumps[0].flow_m3s = 0.045
    site.store.results.save("elm", Update(intervals=quarters))


def run(*words):
    return CliRunner().invoke(build(), ["notes", *map(str, words)])


def test_a_repair_resets_the_pump_and_shows_before_and_after_until_it_is_withdrawn(site):
    clogged_until_noon(site)
    note = post(site, "stations/elm/notes", kind="repair", pump="P1", text="Rags", time=iso_time(NOON))
    (entry,) = get(site, "stations/elm/record")["entries"]
    assert entry["note"] == note and note["who"] == "console"
    assert (entry["before"]["flow_m3s"], entry["after"]["flow_m3s"]) == pytest.approx((0.045, 0.075))
    assert site.do(learning.resets, "elm") == [(NOON, "P1")]
    assert site.do(learning.requests)["elm"].since == NOON
    assert post(site, "stations/elm/notes/withdraw", note=note["id"])["entries"] == []
    assert site.do(learning.resets, "elm") == []


def test_measurements_come_in_order_of_time_beside_wetwells_own_flow(site):
    clogged_until_noon(site)
    for hours, kind in ((1, "portable_meter"), (-1, "drawdown_test"), (-20, "drawdown_test")):
        figures = {"flow_m3s": 0.05, "tolerance": 0.04}
        post(site, "stations/elm/notes", kind=kind, pump="P1", time=iso_time(NOON + hours * 3600), **figures)
    post(site, "stations/elm/notes", text="Not a measurement")
    found = [entry["inferred"] for entry in get(site, "stations/elm/record")["entries"][1:]]
    assert [part and part["flow_m3s"] for part in found] == [0.075, 0.045, None]
    assert site.do(notes.measurements, "elm")[1:] == [
        Measurement("P1", NOON - 3600, 0.05, 0.04, "drawdown_test"),
        Measurement("P1", NOON + 3600, 0.05, 0.04, "portable_meter"),
    ]


def test_bad_entries_are_refused_with_the_cause(site):
    measured = {"kind": "drawdown_test", "pump": "P1", "flow_m3s": 0.05, "tolerance": 0.05}
    refused = {
        "is empty": {"text": " "},
        "in the future": {"text": "x", "time": "2999-01-01T00:00:00Z"},
        "before 1970": {"text": "x", "time": "0026-01-01T00:00:00Z"},
        "needs its pump": {"kind": "repair", "text": "x"},
        "no pump 'P9'": {"text": "x", "pump": "P9"},
        "has no flow": {"text": "x", "flow_m3s": 0.05},
        "Check its unit": measured | {"flow_m3s": 520},
        "needs a tolerance": measured | {"tolerance": 5},
        "4000 characters": {"text": "x" * 4001},
    }
    for cause, body in refused.items():
        reply = site.http.post("stations/elm/notes", json=body)
        assert reply.status_code == 400 and cause in reply.json()["error"], cause
    assert site.http.post("stations/elm/notes/withdraw", json={"note": 10**30}).status_code == 400
    assert site.do(notes.list_notes, "elm") == site.do(learning.resets, "elm") == []


def test_a_viewer_writes_nothing(guarded):
    assert guarded.http.post("stations/elm/notes", json={"text": "x"}, auth=VIEWER).status_code == 403


def test_marks_are_the_spans_notes_and_alarms(site):
    now = time.time()
    site.record(begins(now - 2 * 86400, pump="P2"), begins(now - 600))
    post(site, "stations/elm/notes", text="Old", time=iso_time(now - 2 * 86400))
    post(site, "stations/elm/notes", text="Hosed down", time=iso_time(now - 900))
    marks = [(mark["title"], mark["text"], mark["priority"]) for mark in get(site, "stations/elm/marks")["marks"]]
    assert marks == [("Note", "Hosed down", None), ("Running with no flow, P1", "", "high")]


def test_the_command_line_keeps_the_same_record(tmp_path):
    pumps = [STATION["pumps"][0] | {"make": "Acme", "model": 3153}]
    with Site(tmp_path, stations=[STATION | {"address": "12 Elm Street", "pumps": pumps}]) as site:
        clogged_until_noon(site)
        at = ("--at", iso_time(NOON - 3600), "--by", "Ann")
        test = ("--method", "drawdown", "--tolerance", "5%")
        assert run("measurement", site.path, "elm", "P1", "50 L/s", *test, *at).exit_code == 0
        assert run("add", site.path, "elm", "Grease\x1b[2J\non the floats").exit_code == 0
        assert "50 has no unit" in str(run("measurement", site.path, "elm", "P1", "50", *test).exception)
        lines = run("list", site.path, "elm").stdout.splitlines()
        assert lines[:3] == ["Elm Street (elm)", "12 Elm Street", "P1: Acme 3153"]
        assert lines[4].endswith("Drawdown test, P1, by Ann")
        assert lines[5] == "    Measured 50.0 L/s ± 5 %. Wetwell found 45.0 L/s ± 4.4 %, a difference of -10.0 %."
        assert lines[7:] == ["    Grease [2J", "    on the floats"]
        assert run("repair", site.path, "elm", "P1", "Rags", *at).exit_code == 0
        assert site.do(learning.resets, "elm") == [(NOON - 3600, "P1")]
        assert run("withdraw", site.path, "elm", 1).exit_code == 0
        listed = json.loads(run("list", site.path, "elm", "--json").stdout)
        assert [entry["note"]["kind"] for entry in listed] == ["repair", "note"]


def test_an_address_or_a_make_does_not_change_a_snapshots_fingerprint(tmp_path):
    with Site(tmp_path) as site:
        plain = site.config.stations[0]
    named = replace(plain, address="Elm", pumps=tuple(replace(pump, make="A", model="B") for pump in plain.pumps))
    assert snapshot(Engine(named, "si"))[:8] == snapshot(Engine(plain, "si"))[:8]
