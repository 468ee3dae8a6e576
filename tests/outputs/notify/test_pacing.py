from dataclasses import replace

from monitor.model.backoff import Backoff
from monitor.outputs.notify.pacing import Folding
from monitor.outputs.notify.wording import News, Wording
from tests.support.alarms import ELM, Site, begins, ends


def messages(arrivals, urgent=False):
    """(time, pages) of each message, for alarms that arrive at these whole seconds."""
    folding, owed, sent = Folding(10), 0, []
    for now in range(max(arrivals) + 100):
        owed += arrivals.count(now)
        while owed and (count := folding.take(owed, urgent, now)):
            folding.sent(count, now)
            sent.append((now, count))
            owed -= count
    return sent


def test_a_few_alarms_go_one_by_one_at_once():
    assert messages([0, 0, 0, 100, 200]) == [(0, 1)] * 3 + [(100, 1), (200, 1)]


def test_a_flood_is_folded_into_a_message_a_minute_until_it_ebbs():
    sent = messages([*range(0, 300, 10), 1500])
    assert sent == [(now, 1) for now in range(0, 100, 10)] + [(150, 6), (210, 6), (270, 6), (330, 2), (1500, 1)]


def test_a_flood_does_not_hold_back_a_high_priority():
    assert [now for now, _ in messages(list(range(0, 300, 10)), urgent=True)] == list(range(0, 300, 10))


def test_back_off_doubles_up_to_a_minute():
    backoff, waits = Backoff(), []
    for _ in range(2000):
        backoff.failed(0)
        waits.append(backoff.retry_at)
    assert waits[:7] == [1, 2, 4, 8, 16, 32, 60] and max(waits) == 60


def test_a_digest_fits_a_short_channel_and_a_late_page_says_that_it_is_over(tmp_path):
    with Site(tmp_path) as site:
        site.record(*(begins(1000, station=f"station-{n}") for n in range(100)), begins(1000), ends(1500))
        news = [News("raised", alarm) for alarm in site.alarms()]
    wording = Wording(site.config)
    digest = wording.digest(news, 600, 1500)
    assert len(digest.body) < 700 and "And 91 more" in digest.body
    assert digest.title.startswith("101 alarms (100 high, 1 cleared)")
    assert wording.page(news[-1], 1500).title == "Already over: elm, pump P1: Running with no flow"
    assert "moves no water" in wording.digest([news[-1], news[-1]._replace(reason="cleared")], 600, 1500).body
    late = News("escalated", replace(news[0].alarm, acknowledged=1100, acknowledged_by="operator"))
    assert wording.page(late, 1500).title.startswith("Already acknowledged: station-0")


def test_a_page_says_the_place_and_the_fault_once(tmp_path):
    place = "Elm Street, pump P1: Running with no flow"
    with Site(tmp_path, stations=[ELM | {"name": "Elm Street"}]) as site:
        over = replace(ends(1500), message=f"{place}: back to normal.")
        site.record(begins(1000, message=f"{place}. It moves no water."), over)
        (alarm,) = site.alarms()
    raised, cleared = (Wording(site.config).page(News(why, alarm), 1000) for why in ("raised", "cleared"))
    assert cleared.title == "Cleared: Elm Street, pump P1: Running with no flow"
    assert [page.body.splitlines()[0] for page in (raised, cleared)] == ["It moves no water.", "Back to normal."]
