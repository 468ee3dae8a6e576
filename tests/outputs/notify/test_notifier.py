import base64
import logging
import subprocess
import sys
import time

import pytest

from monitor.model.readings import Reading
from monitor.outputs.notify import Notifier, notifier
from monitor.store import StoreError, alarms, outbox
from monitor.store.alarms import Scope, paging
from tests.support.alarms import ELM, Site, begins, ends
from tests.support.peers import free_port, wait_for, wetwell
from tests.support.recipients import Mailbox, Webhook

TITLE = "elm, pump P1: Running with no flow (high priority)"


@pytest.fixture
def hook():
    with Webhook() as hook:
        yield hook


def crew(recipient, **keys):
    return {"name": "crew", "url": recipient.url, **keys}


def test_a_webhook_hears_of_an_alarm_and_of_its_end(tmp_path, hook):
    with Site(tmp_path, notify=[crew(hook)], timezone="America/Chicago") as site, site.running(Notifier):
        site.record(begins(1779181331))
        wait_for(lambda: hook.pages)
        site.record(ends(1779181331 + 600))
        wait_for(lambda: not site.owed())
        assert [entry.note for entry in site.do(alarms.read_journal) if entry.action == "paged"] == [
            "crew: raised",
            "crew: cleared",
        ]
    raised, cleared = hook.pages
    assert (raised["title"], raised["type"]) == (TITLE, "failure")
    assert raised["message"] == (
        "When raised: It moves no water.\nAlarm 1 was raised 2026-05-19 04:02 CDT.\nhttp://127.0.0.1:8640/#/alarms/1"
    )
    assert (cleared["title"], cleared["type"]) == ("Cleared: elm, pump P1: Running with no flow", "success")
    assert "ended after 10 min" in cleared["message"]


@pytest.mark.parametrize("option", ["", "&format=html"])
def test_mail_arrives_and_users_text_stays_text(tmp_path, option):
    name = "<b>Ølme</b> & Oak"
    with (
        Mailbox() as mailbox,
        Site(tmp_path, notify=[{"name": "crew", "url": mailbox.url + option}], stations=[ELM | {"name": name}]) as site,
        site.running(Notifier),
    ):
        site.record(begins(time.time(), message="<script>x</script>", subject="LIT\r\nBcc: other@example.org"))
        [mail] = wait_for(lambda: mailbox.messages)
    assert mail["Subject"].startswith(f"{name}, pump P1: Running with no flow, LIT Bcc:")
    assert mail["Bcc"] is None
    body = mail.get_body(("html", "plain"))
    assert body.get_content_type() == ("text/html" if option else "text/plain")
    assert ("&lt;script&gt;" if option else "<script>") in body.get_content()


def test_chat_markup_and_mentions_stay_text(tmp_path, hook):
    station = ELM | {"name": "@channel [pay](http://example.org) *now*"}
    target = {"name": "crew", "url": f"mmost://127.0.0.1:{hook.port}/token"}
    with Site(tmp_path, notify=[target], stations=[station]) as site, site.running(Notifier):
        site.record(begins(time.time()))
        [page] = wait_for(lambda: hook.pages)
    assert "pay" in page["text"]
    assert not any(markup in page["text"] for markup in ("@channel", "[pay](", " *now*"))


def test_an_alarm_is_one_pagerduty_incident_which_its_clear_resolves(tmp_path, hook, monkeypatch):
    monkeypatch.setattr("apprise.plugins.pagerduty.PAGERDUTY_API_LOOKUP", {"us": hook.address})
    with Site(tmp_path, notify=[{"name": "crew", "url": "pagerduty://key@token"}]) as site, site.running(Notifier):
        for event in (begins(time.time()), begins(time.time(), pump="P2"), ends(time.time())):
            site.record(event)
            wait_for(lambda: not site.owed())
    first, other, clear = ((page["event_action"], page["dedup_key"]) for page in hook.pages)
    assert (first[0], other[0], clear) == ("trigger", "trigger", ("resolve", first[1]))
    assert other != first


def test_dead_and_hanging_targets_delay_no_other(tmp_path, hook):
    with Webhook(lambda _: hung.closing.wait() and 500) as hung:
        stuck = [{"name": f"hung {n}", "url": f"{hung.url}?rto=600"} for n in range(40)]
        dead = {"name": "dead", "url": f"json://127.0.0.1:{free_port()}/hook"}
        with Site(tmp_path, notify=[*stuck, dead, crew(hook)]) as site, site.running(Notifier):
            site.record(begins(time.time()))
            wait_for(lambda: hook.pages)
            site.record(ends(time.time()))
            wait_for(lambda: len(hook.pages) == 2)
            assert hung.requests == []
            hung.closing.set()


def test_a_send_that_never_ends_is_given_up_and_made_again(tmp_path, monkeypatch):
    monkeypatch.setattr(notifier, "_HUNG_S", 1.0)
    calls = iter([True])
    with (
        Webhook(lambda _: 500 if next(calls, False) and hook.closing.wait() else 200) as hook,
        Site(tmp_path, notify=[{"name": "crew", "url": f"{hook.url}?rto=600"}]) as site,
        site.running(Notifier),
    ):
        site.record(begins(time.time()))
        assert wait_for(lambda: hook.titles)[0] == TITLE


def test_a_refused_page_is_a_fault_until_it_arrives_and_the_url_stays_secret(tmp_path, hook, caplog):
    caplog.set_level(logging.DEBUG)
    hook.answer = lambda _: 503
    target = {"name": "crew", "url": f"json://user:hunter2@127.0.0.1:{hook.port}/hunter2?-key=hunter2"}
    with Site(tmp_path, notify=[target]) as site, site.running(Notifier):
        site.record(begins(time.time()))
        fault = wait_for(site.runtime.faults)["notify crew"]
        assert "crew" in fault and "503" in fault
        hook.answer = lambda _: 200
        wait_for(lambda: not site.owed() and not site.runtime.faults())
    assert hook.titles == [TITLE]
    assert "hunter2" not in fault + caplog.text
    assert not any(b"hunter2" in file.read_bytes() for file in (tmp_path / "data").iterdir())


def test_a_url_that_apprise_refuses_is_a_fault_before_any_alarm(tmp_path):
    with Site(tmp_path, notify=[{"name": "crew", "url": "nothing://hunter2"}]) as site, site.running(Notifier):
        fault = wait_for(site.runtime.faults)["notify crew"]
    assert "cannot use its url" in fault and "hunter2" not in fault


def test_the_fault_of_one_target_is_paged_to_the_others(tmp_path, hook):
    with Site(tmp_path, notify=[crew(hook), {"name": "chief", "url": hook.url, "stations": "elm"}]) as site:
        site.record(begins(1000, "monitor_fault", None, "", subject="notify crew"))
        assert site.owed() == [("chief", "raised")]


def test_reminders_and_escalation_go_on_until_someone_acknowledges(tmp_path, hook):
    with Webhook() as chief:
        targets = [crew(hook, remind_every="1 s"), {"name": "chief", "url": chief.url, "escalate_after": "1 s"}]
        with Site(tmp_path, notify=targets) as site, site.running(Notifier):
            site.record(begins(time.time()))
            wait_for(lambda: len(hook.pages) >= 3 and chief.pages)
            site.do(alarms.acknowledge, 1, "operator", time.time())
            wait_for(lambda: not site.owed())
    assert hook.titles[:3] == [TITLE, f"Reminder: {TITLE}", f"Reminder: {TITLE}"]
    assert chief.titles == [f"Not acknowledged: {TITLE}"]


def test_a_flood_is_one_message_with_the_worst_first(tmp_path, hook):
    now = time.time()
    with Site(tmp_path, notify=[crew(hook)]) as site, site.running(Notifier):
        site.record(*(begins(now, "comms_lost", None, f"station-{n}.", "medium") for n in range(60)), begins(now))
        wait_for(lambda: not site.owed())
    [page] = hook.pages
    assert page["title"] == f"61 alarms (1 high, 60 medium). {TITLE}, and more"
    assert page["message"].startswith(TITLE)
    assert all(f"station-{n}." in page["message"] for n in range(60))


def test_what_comes_off_the_shelf_is_paged(tmp_path, hook):
    with Site(tmp_path, notify=[crew(hook)]) as site, site.running(Notifier):
        now = time.time()
        with site.store.transaction():
            site.do(alarms.shelve, Scope("elm", "P1"), now + 0.5, "operator", now)
            site.do(alarms.shelve, Scope("elm", "P2"), now + 3600, "operator", now)
            site.record(begins(now), begins(now, pump="P2"))
        wait_for(lambda: hook.pages)
        assert wetwell("unshelve", site.path, "--station", "elm", "--pump", "P2", "--by", "operator").returncode == 0
        wait_for(lambda: len(hook.pages) == 2)
    assert hook.titles == [f"Still in alarm: {TITLE}", f"Still in alarm: {TITLE.replace('P1', 'P2')}"]


def test_a_renamed_target_takes_over_what_stands_but_not_what_was_imported(tmp_path, hook):
    with Site(tmp_path, notify=[crew(hook, name="old")]) as site:
        site.record(begins(time.time()))
        site.record(begins(1000, pump="P2"), page=False)
    for _ in range(2):
        with Site(tmp_path, notify=[crew(hook)]) as site, site.running(Notifier):
            wait_for(lambda: site.runtime.is_recovered("notify crew") and not site.owed())
    assert hook.titles == [TITLE]


def test_an_imported_alarm_that_still_stands_pages_only_once_live_readings_follow(tmp_path, hook, monkeypatch):
    monkeypatch.setattr(notifier, "_ADOPT_EVERY_S", 0.0)
    monkeypatch.setattr(paging, "ADOPTION_GRACE_S", 0.0)

    def paged_after(station):
        site.store.readings.write([Reading(station, "LIT", time.time(), 9.0)])
        return hook.titles

    with Site(tmp_path, notify=[crew(hook)], stations=[ELM, ELM | {"id": "oak"}]) as site:
        paged_after("oak")  # the import reached up to this moment
        site.record(begins(1000, station="oak"), begins(1000), page=False)
        with site.running(Notifier):
            assert wait_for(lambda: paged_after("elm")) == [f"Still in alarm: {TITLE}"]
        assert [(alarm.station, alarm.live) for alarm in site.alarms()] == [("oak", False), ("elm", True)]


def test_a_report_arrives_with_its_attachment_and_a_refused_one_blocks_nothing(tmp_path, hook):
    hook.answer = lambda request: 413 if "Huge" in request.body else 200
    with Site(tmp_path, notify=[crew(hook)]) as site, site.running(Notifier):
        site.do(outbox.post, "crew", "Huge", "Text", time.time())
        site.do(outbox.post, "crew", "Daily", "Text", time.time(), [outbox.Attachment("day.csv", "text/csv", b"a,b")])
        site.record(begins(time.time()))
        wait_for(lambda: len(hook.pages) == 2)
    [[file]] = [page["attachments"] for page in hook.pages if page["title"] == "Daily"]
    assert (file["filename"], base64.b64decode(file["base64"])) == ("day.csv", b"a,b")


def test_a_store_that_cannot_be_written_does_not_repeat_pages(tmp_path, hook, monkeypatch):
    refusals = []

    def full(*_):
        refusals.append(True)
        raise StoreError("full")

    with Site(tmp_path, notify=[crew(hook)]) as site, site.running(Notifier):
        with monkeypatch.context() as patch:
            patch.setattr(paging, "delivered", full)
            site.record(begins(time.time()))
            wait_for(lambda: len(refusals) > 5)
        wait_for(lambda: not site.owed())
    assert hook.titles == [TITLE]


def test_the_heartbeat_goes_on_after_a_refusal_and_only_while_the_daemon_lives(tmp_path, hook, caplog):
    hook.answer = lambda _: 200 if hook.requests else 500
    with Site(tmp_path, heartbeat={"url": f"{hook.address}/hunter2", "period": "0.05 s"}) as site:
        asked, lives = [], [True] * 3
        site.runtime.alive = lambda: asked.append(1) or bool(lives and lives.pop())
        with site.running(Notifier):
            wait_for(lambda: len(asked) > 6)
    assert [(r.method, r.path, r.status) for r in hook.requests] == [("GET", "/hunter2", s) for s in (500, 200, 200)]
    assert "500" in caplog.text and "hunter2" not in caplog.text


def test_apprise_is_not_loaded_without_a_target():
    code = "import sys, monitor.outputs.notify; sys.exit('apprise' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
