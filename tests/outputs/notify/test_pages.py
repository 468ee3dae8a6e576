"""What a page says, how long it is, and who gets it when a recipient is dead."""

import json
import time
from dataclasses import replace
from urllib.parse import parse_qsl

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.config.notify import Target
from monitor.config.web import WebSettings
from monitor.outputs.notify import Notifier, sms
from monitor.outputs.notify.channel import Channel
from monitor.outputs.notify.message import Brief, Message
from monitor.store import alarms
from tests.support.alarms import ELM, Site, begins, ends
from tests.support.peers import wait_for, wetwell
from tests.support.recipients import Mailbox, Webhook

NAMED = [ELM | {"name": "Elm Street"}]
LINK = "http://127.0.0.1:8640/#/alarms/1"
A, B, GONE = "a@example.org", "b@example.org", "gone@example.org"


def flood(at, level=3.1, left=720.0):
    message = "Elm Street: High level. The well is at 3.10 m, and the limit is 2.50 m. " + "Check the pumps. " * 9
    event = begins(at, "high_level", None, message=message.strip())
    return replace(event, values={"level_m": level, "time_to_overflow_s": left})


def page_of(tmp_path, *events, present=(), **target):
    with (
        Webhook() as hook,
        Site(tmp_path, stations=NAMED, notify=[{"name": "crew", "url": hook.url, **target}]) as site,
    ):
        site.record(*events)
        site.do(alarms.note_present, present)
        with site.running(Notifier):
            wait_for(lambda: not site.owed())
    [page] = hook.pages
    return page


def test_a_webhook_gets_the_name_the_link_and_the_fields(tmp_path):
    page = page_of(tmp_path, flood(time.time()))
    assert page["title"] == "Elm Street: High level (high priority)"
    assert page["message"].startswith("The well is at 3.10 m") and page["message"].endswith(LINK)
    assert {key: page[key] for key in ("station", "station_name", "pump", "kind", "priority", "values", "url")} == {
        "station": "elm", "station_name": "Elm Street", "pump": None, "kind": "high_level", "priority": "high",
        "values": {"level_m": 3.1, "time_to_overflow_s": 720.0}, "url": LINK,
    }  # fmt: skip


def test_a_form_gets_the_fields_as_text_and_keeps_its_own():
    with Webhook() as hook:
        target = Target(name="crew", url=hook.url.replace("json", "form") + "?:kind=mine")
        Channel(target).send(Message("Title", "Body", fields={"kind": "x", "pump": None, "values": {"level_m": 3}}))
    sent = dict(parse_qsl(hook.requests[0].body, keep_blank_values=True))
    assert (sent["kind"], sent["pump"], json.loads(sent["values"])) == ("mine", "", {"level_m": 3})


@pytest.mark.parametrize(
    ("age", "level", "first_line"),
    [(120, 3.6, "Now: level 3.60 m, overflow in 3 min."), (1200, 3.6, "Last known, 20 min ago: level 3.60 m."),
     (0, None, "Now: level unknown, overflow in 5 min.")],
)  # fmt: skip
def test_a_late_page_gives_no_old_level_as_the_present_one(tmp_path, age, level, first_line):
    now = time.time()
    lines = page_of(tmp_path, flood(now - 3600), present=[flood(now - age, level, 310.0)])["message"].splitlines()
    assert lines[0] == first_line
    assert lines[1].startswith("When raised: The well is at 3.10 m")


def test_a_named_contact_is_paged_by_its_own_text(tmp_path):
    event = begins(time.time(), "contact", None, message="Elm Street: Contact. The door is open.", subject="door")
    assert page_of(tmp_path, event)["title"] == "Elm Street: The door is open (high priority)"


def test_a_page_is_one_text_message_and_so_is_a_flood(tmp_path):
    page = page_of(tmp_path, flood(time.time()), sms=True)
    assert page["message"] == f"Elm Street: High level (high priority). Level 3.10 m, overflow in 12 min. {LINK}"
    (tmp_path / "more").mkdir()
    many = page_of(tmp_path / "more", *(begins(time.time(), station=f"ls-{n}") for n in range(30)), sms=True)
    assert many["message"].startswith("30 alarms. ls-0, pump P1") and len(many["message"]) <= 160


def test_a_service_for_phones_gets_one_text_message_unasked():
    with Webhook(lambda _: (200, '{"result": {"status": "ok"}}', {})) as gateway:
        target = Target(name="crew", url=f"smseagle://token@127.0.0.1:{gateway.port}/+15555550100")
        Channel(target).send(Message("Title", "Body " * 100, link=LINK, brief=Brief("Elm: Overflow", ["5 m³ ± 1."])))
    assert [page["params"]["message"] for page in gateway.pages] == [f"Elm: Overflow. 5 m3 +/- 1. {LINK}"]


PHONE = Channel(Target(name="crew", url="json://127.0.0.1:9/", sms=True))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.text(max_size=250), st.lists(st.text(max_size=90), max_size=4), st.sampled_from([None, LINK, LINK * 6]))
def test_any_page_fits_one_text_message_and_names_its_fault(name, sentences, link):
    _, text = PHONE._text(Message("", "", link=link, brief=Brief(f"{name}: Overflow (high priority)", sentences)))
    assert sms.fits(text) and "Overflow (high priority)" in text


def test_the_size_of_a_text_message_depends_on_its_alphabet():
    assert [sms.fits(text) for text in ("ø" * 160, "a" * 161, "€" * 81, "ж" * 70, "ж" + "a" * 70)] == [1, 0, 0, 1, 0]


@pytest.mark.parametrize(
    ("keys", "link"),
    [({"enabled": False}, None), ({"public_url": "https://example.org/lift"}, "https://example.org/lift/"),
     ({"hosts": ["ww.example.org"]}, "http://ww.example.org:8640/"),
     ({"hosts": ["ww.example.org"], "proxies": ["127.0.0.1"]}, "https://ww.example.org/")],
)  # fmt: skip
def test_where_a_link_leads(keys, link):
    assert WebSettings(users=[{"name": "olive", "password": "long enough"}], **keys).link == link


def crew_of(mailbox, recipients):
    return [{"name": "crew", "url": mailbox.url.replace("to=operator@example.org", recipients)}]


@pytest.mark.parametrize("recipients", [f"to={A},{GONE},{B}", f"to={A},{B}&cc={GONE}", f"to={GONE}&cc={A}&bcc={B}"])
def test_a_dead_mailbox_is_named_and_the_others_get_each_page_once(tmp_path, recipients, caplog):
    with Mailbox() as mailbox, Site(tmp_path, notify=crew_of(mailbox, recipients)) as site, site.running(Notifier):
        mailbox.refusals[GONE] = "550 5.1.1 no such user"
        site.record(begins(time.time()))
        wait_for(lambda: not site.owed())
        assert sorted(address for address, _ in mailbox.received) == [A, B]
        assert f"for {GONE} the mail server answered 550 5.1.1 no such user" in caplog.text
        assert list(site.runtime.faults()) == ["notify crew recipients"]
        mailbox.refusals.clear()
        site.record(ends(time.time()))
        wait_for(lambda: len(mailbox.received) == 5 and not site.runtime.faults())


def test_a_mailbox_that_is_busy_gets_its_page_later_also_after_a_restart_and_holds_up_no_other(tmp_path):
    with Mailbox() as mailbox, Site(tmp_path, notify=crew_of(mailbox, f"to={A},{B}")) as site:
        mailbox.refusals[A] = "451 try again later"
        with site.running(Notifier):
            for count, pump in enumerate(("P1", "P2"), 1):
                site.record(begins(time.time(), pump=pump))
                wait_for(lambda count=count: len(mailbox.received) == count)
        mailbox.refusals.clear()
        with site.running(Notifier):
            wait_for(lambda: not site.owed())
        assert sum(entry.action == "paged" for entry in site.do(alarms.read_journal)) == 2
    assert [(address, subject[:12]) for address, subject in mailbox.received] == [
        (B, "elm, pump P1"), (B, "elm, pump P2"), (A, "2 alarms (2 "),
    ]  # fmt: skip


def test_the_trial_says_which_address_failed_and_why(tmp_path):
    with Mailbox() as mailbox, Site(tmp_path, notify=crew_of(mailbox, f"to={A},{GONE}")) as site:
        mailbox.refusals[GONE] = "550 no such user"
        done = wetwell("notify", "test", site.path)
    assert done.returncode == 1
    assert f"FAILED: for {GONE} the mail server answered 550 no such user. The other" in done.stdout


@pytest.mark.parametrize(("other", "beats"), [(None, False), ({"priorities": "high"}, False), ({}, True)])
def test_the_heartbeat_stops_while_pages_fail_and_nobody_can_be_told(tmp_path, other, beats):
    with Webhook(lambda _: 401) as refusing, Webhook() as sound:
        targets = [{"name": "crew", "url": refusing.url}]
        targets += [] if other is None else [{"name": "chief", "url": sound.url, **other}]
        with Site(tmp_path, notify=targets) as site:
            notifier = Notifier(site.config, site.store, site.runtime)
            with site.running(lambda *_: notifier):
                assert notifier._can_page()
                site.record(begins(time.time()))
                assert "401" in wait_for(site.runtime.faults)["notify crew"]
                assert notifier._can_page() is beats
                refusing.answer = lambda _: 200
                wait_for(notifier._can_page)
