"""The daemon's service that writes the scheduled reports, and owes them to their targets."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable, Iterator
from datetime import datetime
from itertools import takewhile
from typing import TYPE_CHECKING

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.combining import OrTrigger
from apscheduler.triggers.cron import CronTrigger

from monitor.model.errors import WorkError
from monitor.reports.periodic.delivery import post
from monitor.reports.periodic.document import compose, report_folder
from monitor.reports.periodic.figures import report_of, station_figures
from monitor.reports.periodic.period import DAY, Period

if TYPE_CHECKING:
    from monitor.config import Config
    from monitor.config.reports import Frequency
    from monitor.store import Store
    from monitor.store.runtime import Runtime

log = logging.getLogger(__name__)
logging.getLogger("apscheduler").setLevel(logging.WARNING)  # it tells of every run

_PART = "reports"
_MOST_MADE_UP = {"daily": 7, "monthly": 2}  # after the daemon was down


class Reporter:
    """The store remembers the last period reported, so a restart neither repeats a report nor skips one."""

    def __init__(self, config: Config, store: Store, runtime: Runtime, clock: Callable[[], float] = time.time) -> None:
        self._config, self._store, self._runtime, self._clock = config, store, runtime, clock

    def run(self, stop: threading.Event) -> None:
        zone, at = self._config.timezone, self._config.reports.at
        on_time = CronTrigger(hour=at.hour, minute=at.minute, timezone=zone)
        again = CronTrigger(minute="*/15", timezone="UTC")  # after a failure, or a time that summer time skipped
        due = threading.Event()  # the work stays on this thread, where the daemon supervises it
        scheduler = BackgroundScheduler(timezone=zone)
        scheduler.add_job(due.set, OrTrigger([on_time, again]), coalesce=True, misfire_grace_time=None)
        due.set()
        scheduler.start()
        try:
            while not stop.is_set():
                if due.is_set():
                    due.clear()
                    self.catch_up(stop)
                stop.wait(0.5)
        finally:
            scheduler.shutdown()

    def catch_up(self, stop: threading.Event) -> None:
        """Make each report whose time has come."""
        failure = None
        for frequency in self._config.reports.schedule:
            try:
                for period in self._owed(frequency):
                    self._report(period, stop)
            except WorkError as error:
                failure = error
        if failure:
            self._runtime.fault(_PART, f"{failure} It is tried again every quarter of an hour.")
        else:
            self._runtime.recovered(_PART)

    def _owed(self, frequency: Frequency) -> Iterator[Period]:
        now = datetime.fromtimestamp(self._clock(), self._config.timezone)
        today = now.date() if now.time() >= self._config.reports.at else now.date() - DAY
        periods = [Period.containing(frequency, today).previous]
        done = self._store.cursors.mark(_mark(frequency))
        if done > today.toordinal() + 1:  # the clock was once far ahead
            done = 0
        while done and len(periods) < _MOST_MADE_UP[frequency]:
            periods.append(periods[-1].previous)
        return (period for period in reversed(periods) if period.first.toordinal() > done)

    def _report(self, period: Period, stop: threading.Event) -> None:
        config, store, mark = self._config, self._store, _mark(period.frequency)
        stations = list(takewhile(lambda _: not stop.is_set(), station_figures(config, store, period)))
        if stop.is_set():
            return
        # A new installation has nothing to say of the time before it. Later, an empty report is news.
        if store.cursors.mark(mark) or any(one.days for one in stations):
            report = report_of(config, store, period, stations, self._clock())
            document = compose(report, config)
            post(report, document, config, store, self._clock(), once=True)  # first: it needs no folder
            document.save(report_folder(config))
            log.info("Wrote the report %s in %s", document.name, report_folder(config))
        store.cursors.set_mark(mark, period.first.toordinal())


def _mark(frequency: Frequency) -> str:
    return f"report {frequency}"
