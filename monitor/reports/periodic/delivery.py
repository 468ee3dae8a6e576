"""Owes a report to the targets under `reports.send_to`. The daemon's notifier delivers it."""

from __future__ import annotations

from fnmatch import fnmatchcase

from monitor.config import Config
from monitor.reports.periodic.document import Document, compose
from monitor.reports.periodic.figures import Report
from monitor.store import Store, outbox


def post(report: Report, whole: Document, config: Config, store: Store, now: float, once: bool) -> list[str]:
    """The targets that it was posted to. One with `stations` gets only those. With `once`, none gets it twice."""
    ids = {one.station.id for one in report.stations}
    posted = []
    for target in config.notify:
        patterns = target.stations or ("*",)
        own = {one for one in ids if any(one == pattern or fnmatchcase(one, pattern) for pattern in patterns)}
        if target.name not in config.reports.send_to or not own:
            continue
        document = whole if own == ids else compose(report.only(own), config)
        key = f"report {document.name}" if once else None
        with store.transaction() as connection:
            if outbox.post(connection, target.name, document.title, document.text, now, document.files, key):
                posted.append(target.name)
    return posted
