from dataclasses import replace
from datetime import datetime
from math import inf
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.config.notify import Target
from monitor.model.errors import InputError
from monitor.store import alarms, outbox
from monitor.store.alarms import Router, Scope
from tests.support.alarms import Site, begins, ends

URL = "json://127.0.0.1:1/unused"
RAISED, CLEARED = ("crew", "raised"), ("crew", "cleared")


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path, notify=[{"name": "crew", "url": URL}]) as site:
        yield site


def spans(site):
    return [(alarm.raised, alarm.cleared) for alarm in site.alarms()]


def states(site, now):
    return [alarm.state for alarm in site.alarms(now)]


def reconcile(site, *events, start=-inf, now=9000, page=True):
    site.do(alarms.reconcile, "elm", events, start, site.router, now, page)


def test_an_alarm_and_its_page_are_committed_together_or_not_at_all(site):
    with pytest.raises(ZeroDivisionError), site.store.transaction():
        site.record(begins(1000))
        assert site.owed() == [RAISED]
        raise ZeroDivisionError
    assert (site.alarms(), site.owed()) == ([], [])


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(
    gaps=st.lists(st.integers(30, 2000), min_size=1, max_size=7),
    shifts=st.lists(st.integers(-10, 10), min_size=7, max_size=7),
    first=st.integers(0, 6),
    whole=st.booleans(),
)
def test_a_replay_from_any_point_raises_and_pages_nothing_twice(tmp_path_factory, gaps, shifts, first, whole):
    events = [(ends if n % 2 else begins)(1000 + sum(gaps[: n + 1])) for n in range(len(gaps))]
    with Site(tmp_path_factory.mktemp("replay"), notify=[{"name": "crew", "url": URL}]) as site:
        for event in events:
            site.record(event)
        before = site.alarms(), site.owed()
        assert len(before[1]) == len(events)
        replay = [replace(event, time=event.time + shift) for event, shift in zip(events, shifts, strict=False)][first:]
        for batch in [replay] if whole else [[event] for event in replay]:
            site.record(*batch, now=events[-1].time + 20)
        assert (site.alarms(), site.owed()) == before


def test_a_fault_that_returns_at_once_is_a_new_alarm(site):
    for event in (begins(1000), ends(1020), begins(1030)):
        site.record(event)
    assert spans(site) == [(1000, 1020), (1030, None)]
    assert site.owed() == [RAISED, CLEARED, RAISED]


def test_what_was_over_before_we_learned_of_it_pages_nobody_but_is_shown(site):
    site.record(begins(1000), ends(2000), now=9000)
    assert (site.owed(), states(site, 9000)) == ([], ["returned_unacknowledged"])


def test_late_data_in_pieces_pages_only_what_still_stands(site):
    site.record(begins(1000), begins(1000, pump="P2"), now=9000)
    site.record(ends(2000), now=9002)
    assert site.owed(9002) == []
    assert site.owed(9020) == [RAISED]


def test_a_late_episode_takes_its_place_before_a_standing_alarm(site):
    site.record(begins(8000))
    site.record(begins(1000), ends(2000), now=9000)
    assert spans(site) == [(1000, 2000), (8000, None)]
    assert site.owed() == [RAISED]


def test_an_import_pages_nobody_and_leaves_nothing_to_acknowledge_but_what_stands(site):
    site.record(begins(1000), ends(2000), begins(3000), page=False)
    assert states(site, 4000) == ["normal", "unacknowledged"]
    site.record(ends(4000))
    assert site.owed() == []


def test_a_monitor_fault_survives_a_clock_that_is_set_back(site):
    fault = {"kind": "monitor_fault", "pump": None, "station": "", "subject": "disk"}
    for event in (begins(5000, **fault), begins(5100, **fault), ends(1000, **fault), begins(1100, **fault)):
        site.record(event)
    assert spans(site) == [(1100, None), (5000, 5000)]
    assert site.owed(1100) == [RAISED, CLEARED, RAISED]


def test_acknowledging_before_and_after_the_return(site):
    site.record(begins(1000), begins(1000, pump="P2"))
    assert site.do(alarms.acknowledge, 1, "first", 1100).state == "acknowledged"
    assert site.do(alarms.acknowledge, 1, "second", 1150).acknowledged_by == "first"
    site.record(ends(1200), ends(1200, pump="P2"))
    assert states(site, 1200) == ["normal", "returned_unacknowledged"]
    assert [alarm.id for alarm in site.alarms(attention=True)] == [2]
    assert site.do(alarms.acknowledge, 2, "first", 1300).state == "normal"
    with pytest.raises(InputError, match="no alarm"):
        site.do(alarms.acknowledge, 10**30, "first", 1300)


def test_a_shelf_outlasts_a_chattering_alarm_and_what_stands_at_its_end_is_paged_once(site):
    site.record(begins(1000))
    site.do(alarms.shelve, site.alarms()[0].scope, 5000, "operator", 1010, "rag")
    site.do(alarms.shelve, Scope("elm"), 5000, "operator", 1010)
    for event in (ends(1100), begins(1500)):
        site.record(event)
    assert (states(site, 1500), site.owed()) == (["normal", "shelved"], [RAISED])
    site.do(alarms.expire_shelves, site.router, 5001)
    assert (states(site, 5001), site.owed()) == (["normal", "unacknowledged"], [RAISED, ("crew", "resumed")])
    journal = [(entry.time, entry.who, entry.action) for entry in site.do(alarms.read_journal, alarm=1)]
    assert journal == [(1000, "wetwell", "raised"), *[(1010, "operator", "shelved")] * 2, (1100, "wetwell", "cleared")]


def test_a_pump_out_of_service_silences_only_that_pump(site):
    site.do(alarms.remove_from_service, Scope("elm", "P1"), "fitter", 900)
    site.record(begins(1000), begins(1000, pump="P2"))
    assert (states(site, 1e9), site.owed()) == (["out_of_service", "unacknowledged"], [RAISED])
    with pytest.raises(InputError, match="part of all of elm P1"):
        site.do(alarms.return_to_service, site.alarms()[0].scope, "fitter", site.router, 2000)
    site.do(alarms.return_to_service, Scope("elm"), "fitter", site.router, 2000)
    assert (states(site, 2000), site.owed()) == (["unacknowledged"] * 2, [RAISED, ("crew", "resumed")])


def test_a_consequence_is_suppressed_under_its_cause_and_paged_if_it_outlasts_it(site):
    wear = begins(1000, "efficiency_low", priority="low")
    site.record(wear, begins(1000), replace(wear, pump="P2"))
    assert (states(site, 1000), site.owed()) == (["suppressed", "unacknowledged", "unacknowledged"], [RAISED] * 2)
    site.record(ends(2000))
    assert states(site, 2000)[0] == "unacknowledged"
    assert (site.owed(2059)[2:], site.owed(2060)[2:]) == ([CLEARED], [CLEARED, ("crew", "resumed")])
    assert [entry.action for entry in site.do(alarms.read_journal, alarm=1)] == ["raised", "suppressed", "unsuppressed"]


def test_a_consequence_that_ends_with_its_cause_never_pages_or_escalates(tmp_path):
    with Site(tmp_path, notify=[{"name": "chief", "url": URL, "escalate_after": "15 min"}]) as site:
        site.record(begins(1000, "sensor_fault", None, priority="medium", subject="LIT"))
        site.record(begins(1100, "comms_lost", None, priority="medium"))
        assert (site.owed(1999), site.owed()) == ([], [("chief", "escalated")])
        site.record(ends(1200, "comms_lost", None), ends(1200, "sensor_fault", None, subject="LIT"))
        assert (states(site, 1200), site.owed()) == (["normal", "returned_unacknowledged"], [])


@pytest.mark.parametrize(("priority", "live"), [("low", True), ("high", False)])
def test_a_cause_that_is_less_urgent_or_was_only_imported_hides_nothing(site, priority, live):
    site.record(begins(1000, priority=priority), page=live)
    site.record(begins(1100, "pump_clogged", priority="medium"))
    assert (states(site, 1100)[1], len(site.owed())) == ("unacknowledged", 1 + live)


@pytest.mark.parametrize("until", [999, 1e12, float("nan")])
def test_shelving_needs_a_sensible_end(site, until):
    with pytest.raises(InputError):
        site.do(alarms.shelve, Scope("elm"), until, "operator", 1000)


@pytest.mark.parametrize("response", ["none", "acknowledge", "shelve", "clear"])
def test_any_response_calls_off_the_escalation(tmp_path, response):
    with Site(tmp_path, notify=[{"name": "chief", "url": URL, "escalate_after": "15 min"}]) as site:
        site.record(begins(1000))
        if response == "acknowledge":
            site.do(alarms.acknowledge, 1, "operator", 1100)
        elif response == "shelve":
            site.do(alarms.shelve, Scope("elm"), 5000, "operator", 1100)
        elif response == "clear":
            site.record(ends(1100))
        assert site.owed(1899) == []
        assert site.owed(1900) == ([("chief", "escalated")] if response == "none" else [])


def test_reanalysis_keeps_what_it_finds_again_and_withdraws_the_rest(site):
    for event in (begins(100), ends(200), begins(1000), ends(2000), begins(3000), begins(3000, pump="P2")):
        site.record(event)
    site.do(alarms.acknowledge, 3, "operator", 3100)
    owed, found = site.owed(), [begins(2500), begins(4000, "off_bep"), ends(5000, "off_bep")]
    reconcile(site, *found, start=500)
    assert [(a.id, a.raised, a.state) for a in site.alarms()] == [
        (1, 100, "returned_unacknowledged"),
        (3, 3000, "acknowledged"),
        (5, 4000, "returned_unacknowledged"),
    ]
    assert site.owed() == [*owed, CLEARED]  # of the standing alarm that was withdrawn
    changed = site.do(alarms.changed_alarms, 0, 9000)
    assert {alarm.id for alarm in changed if alarm.withdrawn} == {2, 4}
    reconcile(site, *found, start=500)
    assert site.do(alarms.changed_alarms, changed[-1].change, 9000) == []


@pytest.mark.parametrize("end", [None, 7000])
def test_alarms_that_late_readings_join_into_one_are_not_withdrawn(site, end):
    for event in (begins(100), ends(200), begins(1000), ends(2000), begins(3000), ends(4000), begins(5000)):
        site.record(event)
    reconcile(site, begins(1000), *([ends(end)] if end else []))
    assert spans(site) == [(1000, 2000), (3000, 4000), (5000, end)]


def test_reanalysis_replaces_imported_alarms_exactly(site):
    site.record(begins(1000), ends(2000), begins(3000), ends(4000), page=False)
    reconcile(site, begins(1000, message="New."), ends(2100), begins(3050), ends(4000), page=False)
    assert spans(site) == [(1000, 2100), (3050, 4000)]
    assert (site.alarms()[0].message, states(site, 9000), site.owed()) == ("New.", ["normal"] * 2, [])


@pytest.mark.parametrize(("found", "start"), [([ends(2000)], 1500), ([begins(1000), ends(2000)], 500)])
def test_an_alarm_that_stood_through_a_gap_ends_where_late_readings_show(site, found, start):
    site.record(begins(1000))
    site.record(ends(8000))
    owed = site.owed()
    reconcile(site, *found, start=start)
    assert (spans(site), site.owed()) == ([(1000, 2000)], owed)


def test_late_data_does_not_undo_that_communications_were_lost(site):
    site.record(begins(1000, "comms_lost", None))
    reconcile(site)
    assert spans(site) == [(1000, 9000)]


def test_settling_makes_the_store_agree_with_the_engine(site):
    for event in (begins(1000), ends(2000), begins(1000, pump="P2")):
        site.record(event)
    for _ in range(2):
        site.do(alarms.settle, "elm", [begins(1000)], site.router, 3000, True)
        assert spans(site) == [(1000, 2000), (1000, 3000), (2000, None)]


def test_pruning_spares_what_stands_or_still_owes_a_page(site):
    site.record(begins(100, "off_bep"), ends(200, "off_bep"))
    for event in (begins(1000), ends(2000), begins(1000, pump="P2")):
        site.record(event)
    site.do(alarms.prune, 5000)
    assert [alarm.id for alarm in site.alarms()] == [2, 3]
    assert {entry.alarm for entry in site.do(alarms.read_journal)} == {2, 3}


def test_a_report_with_a_key_is_posted_once(site):
    assert [site.do(outbox.post, "crew", "Daily", "Text", 1000, key="day 1") for _ in range(2)] == [True, False]
    assert site.do(outbox.owed_count, 1000) == 1


@pytest.mark.parametrize(
    ("filters", "taken"),
    [
        ({}, True),
        ({"stations": "north-*"}, True),
        ({"stations": ["south-*", "north"]}, False),
        ({"priorities": "high"}, False),
        ({"priorities": ["high", "medium"], "kinds": "npsh_low"}, True),
        ({"kinds": "high_level"}, False),
        ({"alarms": False}, False),
    ],
)
def test_routing(filters, taken):
    router = Router([Target(name="crew", url=URL, **filters)], ZoneInfo("UTC"))
    assert bool(router.route(Scope("north-3", "P1", "npsh_low", ""), "medium", 0)) == taken


@pytest.mark.parametrize(
    ("hours", "raised", "paged"),
    [
        ("mon-fri 07:00-16:00", "2026-03-06 15:59", "2026-03-06 15:59"),
        ("mon-fri 07:00-16:00", "2026-03-06 16:00", "2026-03-09 07:00"),  # across the change to summer time
        ("fri 17:00-07:00", "2026-03-07 06:59", "2026-03-07 06:59"),
        ("fri 17:00-07:00", "2026-03-06 06:59", "2026-03-06 17:00"),
        (["sat-sun", "22:00-24:00"], "2026-03-08 23:59", "2026-03-08 23:59"),
        (["sat-sun", "22:00-24:00"], "2026-03-09 00:00", "2026-03-09 22:00"),
    ],
)
def test_hours_follow_the_local_clock(hours, raised, paged):
    zone = ZoneInfo("America/Chicago")
    raised, paged = (datetime.fromisoformat(text).replace(tzinfo=zone).timestamp() for text in (raised, paged))
    [(_, due)] = Router([Target(name="crew", url=URL, hours=hours)], zone).route(Scope("elm"), "high", raised)
    assert due == paged
