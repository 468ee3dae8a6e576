import json
import os
import time

import pytest
from typer.testing import CliRunner

from monitor.cli import build
from monitor.model.errors import InputError
from tests.support.alarms import Site, begins, ends
from tests.support.peers import free_port, wetwell
from tests.support.recipients import Mailbox, Webhook


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setenv("PAGER_URL", "json://127.0.0.1:1/unused")
    with Site(tmp_path, notify=[{"name": "crew", "url": "${PAGER_URL}"}]) as site:
        monkeypatch.delenv("PAGER_URL")  # an operator's shell does not have the daemon's secrets
        site.record(begins(1779181331, "npsh_low", priority="medium"), ends(1779184931, "npsh_low"))
        site.record(begins(time.time(), "high_level", None))
        yield site


def run(*words):
    return CliRunner().invoke(build(), [str(word) for word in words], catch_exceptions=False).stdout


def listed(site, *options):
    return json.loads(run("alarms", site.path, "--json", *options))


def test_the_json_holds_the_reports_alarm_objects(site):
    done = wetwell("alarms", site.path, "--json", env=os.environ)
    past, present = json.loads(done.stdout)
    assert past == {
        "station": "elm",
        "kind": "npsh_low",
        "pump": "P1",
        "priority": "medium",
        "raised": "2026-05-19T09:02:11Z",
        "cleared": "2026-05-19T10:02:11Z",
        "message": "It moves no water.",
        "id": 1,
        "subject": None,
        "state": "returned_unacknowledged",
        "acknowledged": None,
        "acknowledged_by": None,
        "shelved_until": None,
        "values": {},
        "present_values": {},
        "present_time": None,
    }
    assert (present["pump"], present["cleared"], done.stderr) == (None, None, "")


@pytest.mark.parametrize(
    ("options", "numbers"),
    [
        ("--active", [2]),
        ("--pump P1", [1]),
        ("--kind high_level --station elm", [2]),
        ("--priority medium", [1]),
        ("--since 2026-05-20", [2]),
        ("--last 1", [2]),
    ],
)
def test_filters(site, options, numbers):
    assert [alarm["id"] for alarm in listed(site, *options.split())] == numbers


def test_a_shift_at_the_command_line(site):
    def state():
        return listed(site)[1]["state"]

    run("acknowledge", site.path, 2, "--by", "night shift", "--note", "on my way\x1b[2J")
    assert (state(), len(listed(site, "--unacknowledged"))) == ("acknowledged", 1)
    run("shelve", site.path, 2, "--for", "8h", "--by", "night shift")
    assert state() == "shelved" and "Shelved until" in run("alarms", site.path)
    run("unshelve", site.path, 2, "--by", "day shift")
    assert state() == "unacknowledged"
    run("out-of-service", site.path, "--station", "elm", "--by", "fitter")
    assert state() == "out_of_service"
    run("return-to-service", site.path, "--station", "elm", "--by", "fitter")
    run("acknowledge", site.path, "--all", "--by", "day shift")
    assert listed(site, "--unacknowledged") == []
    assert [(entry["who"], entry["action"]) for entry in json.loads(run("journal", site.path, 2, "--json"))] == [
        ("wetwell", "raised"),
        ("night shift", "acknowledged"),
        ("night shift", "shelved"),
        ("day shift", "unshelved"),
        ("fitter", "removed_from_service"),
        ("fitter", "returned_to_service"),
        ("day shift", "acknowledged"),
    ]
    assert "night shift acknowledged elm high_level (alarm 2): on my way [2J" in run("journal", site.path)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("acknowledge", "give the alarms' numbers"),
        ("acknowledge 2 99", "no alarm 99"),
        ("shelve 2", "--for 8h"),
        ("shelve 2 --for 8", "--for"),
        ("shelve 2 --until 2001-01-01", "has passed"),
        ("shelve --station elm --pump P9 --for 1h", "no pump 'P9'"),
        ("out-of-service --pump P1", "--station"),
        ("unshelve 2", "is not shelved"),
        ("alarms --kind high_levl", "Did you mean 'high_level'"),
        ("alarms --station elk", "Did you mean 'elm'"),
        ("journal 99", "no alarm 99"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(site, words, complaint):
    before = site.alarms()
    command, *rest = words.split()
    with pytest.raises(InputError, match=complaint):
        run(command, site.path, *rest)
    assert site.alarms() == before


def test_before_the_first_run_there_are_no_alarms_and_no_store_is_made(site):
    site.path.write_text(site.path.read_text().replace('"data"', '"elsewhere"'))
    assert listed(site) == []
    assert not (site.path.parent / "elsewhere").exists()


def test_a_trial_reaches_every_target_and_names_the_one_that_fails(tmp_path):
    with Webhook() as hook, Mailbox() as mailbox:
        targets = [
            {"name": "crew", "url": hook.url},
            {"name": "chief", "url": mailbox.url, "escalate_after": "15 min", "priorities": "high"},
            {"name": "pager", "url": f"json://127.0.0.1:{free_port()}/hunter2"},
        ]
        with Site(tmp_path, notify=targets) as site:
            done = wetwell("notify", "test", site.path)
    assert (done.returncode, hook.titles, len(mailbox.messages)) == (1, ["Wetwell test page"], 1)
    assert "crew: would be paged at once (takes every alarm)\n  trial delivered" in done.stdout
    assert "chief: would be paged after 15 min if nobody had acknowledged (takes priorities high)" in done.stdout
    assert "pager" in done.stderr and "hunter2" not in done.stdout + done.stderr


def test_a_trial_can_ask_about_one_alarm_and_send_nothing(tmp_path):
    with Webhook() as hook:
        targets = [
            {"name": "days", "url": hook.url, "hours": "mon-fri 07:00-16:00"},
            {"name": "nights", "url": hook.url, "priorities": "high"},
        ]
        with Site(tmp_path, notify=targets) as site:
            shown = run("notify", "test", site.path, "--kind", "off_bep", "--at", "2026-05-23T12:00", "--dry-run")
    assert "days: is off duty, and would be paged at 2026-05-25 07:00:00 UTC" in shown
    assert "nights: would not be paged (not its priority)" in shown
    assert hook.requests == []
