import threading
import time
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from monitor.daemon import Daemon
from monitor.outputs.notify import Notifier
from monitor.reports.periodic.period import DAY
from monitor.reports.schedule import Reporter
from monitor.store import outbox
from tests.reports.utility import MAY_19, Utility, rows_of
from tests.support.peers import wait_for
from tests.support.recipients import Mailbox, Webhook

OFFICE = {"name": "office", "url": "json://127.0.0.1:9/unused", "alarms": False}
BOTH = {"schedule": ["daily", "monthly"], "send_to": "office"}


def posted_by(utility, *now, target="office"):
    """Start a reporter afresh at a local time, and list all that the target is then owed."""
    Reporter(utility.config, utility.store, utility.runtime, lambda: utility.at(*now)).catch_up(threading.Event())
    return utility.do(outbox.owed_to, target, "reports", float("inf"))


def test_each_report_is_made_once_and_missed_ones_are_made_up(tmp_path):
    with Utility(tmp_path, notify=[OFFICE], reports=BOTH) as utility:
        utility.fill(date(2026, 5, 29), date(2026, 6, 2))
        assert posted_by(utility, 2026, 5, 30, 6, 29) == []  # nothing of the days before it was installed
        assert len(posted_by(utility, 2026, 5, 30, 6, 30)) == 1
        assert len(posted_by(utility, 2026, 5, 30, 6, 0)) == 1  # the clock is set back
        assert len(posted_by(utility, 2026, 5, 30, 23, 0)) == 1
        assert [page.title for page in posted_by(utility, 2026, 6, 1, 7, 0)] == [
            "Daily report for Friday 29 May 2026",
            "Daily report for Saturday 30 May 2026",
            "Daily report for Sunday 31 May 2026",
            "Monthly report for May 2026",
        ]
        assert len(list((tmp_path / "data" / "reports").glob("*.html"))) == 4
        assert len(posted_by(utility, 2026, 6, 25, 7, 0)) == 4 + 7


def test_a_clock_that_was_years_ahead_does_not_silence_reports(tmp_path):
    with Utility(tmp_path, notify=[OFFICE], reports=BOTH) as utility:
        utility.fill(MAY_19, MAY_19 + DAY)
        posted_by(utility, 2036, 1, 1, 12)
        assert posted_by(utility, 2026, 5, 20, 12)[0].title == "Daily report for Tuesday 19 May 2026"


def test_a_folder_that_cannot_be_written_is_a_fault_and_the_report_still_goes_once(tmp_path):
    (tmp_path / "out").write_text("in the way")
    with Utility(tmp_path, notify=[OFFICE], reports=BOTH | {"folder": "out"}) as utility:
        utility.fill(MAY_19, MAY_19 + DAY)
        assert len(posted_by(utility, 2026, 5, 20, 7)) == 1
        assert "cannot be written" in utility.runtime.faults()["reports"]
        (tmp_path / "out").unlink()
        assert len(posted_by(utility, 2026, 5, 20, 8)) == 1
        assert utility.runtime.faults() == {}
    assert (tmp_path / "out" / "daily-2026-05-19.html").exists()


def test_a_target_gets_only_its_own_stations(tmp_path):
    targets = [OFFICE, OFFICE | {"name": "north", "stations": "north-*"}, OFFICE | {"name": "on-call"}]
    reports = {"schedule": "daily", "send_to": ["office", "north"]}
    with Utility(tmp_path, ("elm", "north-1"), notify=targets, reports=reports) as utility:
        utility.fill(MAY_19, MAY_19 + DAY)
        for target, stations in (("office", ["elm", "north-1"]), ("north", ["north-1"])):
            (page,) = posted_by(utility, 2026, 5, 20, 7, target=target)
            table = utility.do(outbox.attachments_of, page)[1]
            assert [row["Station"] for row in rows_of(table.content)] == stations
        assert posted_by(utility, 2026, 5, 20, 7, target="on-call") == []


def test_the_scheduler_sends_at_the_local_time_to_a_real_mail_server(tmp_path, monkeypatch):
    """The clock is moved to just before the report's time, in a zone whose offset is no whole hour."""
    zone = ZoneInfo("Asia/Kathmandu")
    due = (datetime.now(zone) + timedelta(days=1)).replace(hour=6, minute=37, second=0, microsecond=0)
    ahead = []

    def clock():
        ahead.append(ahead[0] if ahead else due.timestamp() - 1.5 - time.time())
        return time.time() + ahead[0]

    class Moved(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.fromtimestamp(clock(), tz)

    monkeypatch.setattr("apscheduler.schedulers.base.datetime", Moved)
    reports = {"schedule": "daily", "at": "06:37", "send_to": "office"}
    with (
        Mailbox() as mailbox,
        Utility(tmp_path, timezone=zone.key, notify=[OFFICE | {"url": mailbox.url}], reports=reports) as utility,
    ):
        day = due.date() - DAY
        utility.fill(day, due.date())
        with utility.running(Notifier), utility.running(lambda *parts: Reporter(*parts, clock)):
            (message,) = wait_for(lambda: mailbox.messages, "the report")
    assert message["Subject"].startswith("Daily report for")
    files = {part.get_filename(): part.get_payload(decode=True) for part in message.walk() if part.get_filename()}
    assert b"<h2>Stations</h2>" in files[f"daily-{day}.html"]
    assert rows_of(files[f"daily-{day}-stations.csv"])[0]["Pumped (m³)"] == "1728"


def test_the_daemon_sends_what_is_due_when_it_starts(tmp_path):
    with Webhook() as hook:
        keys = {"notify": [OFFICE | {"url": hook.url}], "reports": BOTH, "web": {"enabled": False}}
        with Utility(tmp_path, **keys) as utility:
            today = datetime.now(utility.config.timezone).date()
            utility.fill(today - 2 * DAY, today + DAY)
        with Daemon(utility.config):
            page = wait_for(lambda: hook.pages, "the report")[0]
    assert page["title"].startswith("Daily report for")
    assert "Energy cost: " in page["message"]
