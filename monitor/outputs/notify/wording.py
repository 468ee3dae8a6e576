"""What a page says. The title names the place and the fault, and the body goes on from there.

Where a service has no titles, as with SMS, Apprise puts the title before the body.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

from monitor.alarms.lifecycle import RANK
from monitor.model.display import show_duration
from monitor.model.values import FRESH_S, aged, describe
from monitor.outputs.notify.message import Brief, Message
from monitor.store.alarms import StoredAlarm
from monitor.store.outbox import FIRST_NEWS, Reason

if TYPE_CHECKING:
    from monitor.config import Config

_NEWS_S = 60.0  # a page that goes later than this says that its evidence is that of the time when it was raised
_TIMES_LEFT = ("time_to_overflow_s", "time_to_overflow_stopped_s")
_FIELDS = (
    "station", "pump", "kind", "subject", "priority", "state", "raised", "cleared", "values", "present_values",
    "present_time",
)  # fmt: skip
_PREFIX = {
    "escalated": "Not acknowledged",
    "reminder": "Reminder",
    "resumed": "Still in alarm",
    "cleared": "Cleared",
}


class News(NamedTuple):
    reason: Reason
    alarm: StoredAlarm


class Wording:
    def __init__(self, config: Config) -> None:
        self._names = {station.id: station.name for station in config.stations if station.name}
        self._zone, self._units, self._console = config.timezone, config.units, config.web.link

    def page(self, news: News, now: float) -> Message:
        reason, alarm = news
        headline, evidence = self._headline(news), self._evidence(news)
        sentences = re.split(r"(?<=[.!?]) (?=[A-Z])", evidence) if evidence else []
        if reason != "cleared" and (now - alarm.raised > _NEWS_S or reason != "raised"):
            present = self._present(alarm, now)
            evidence = _lines(present, evidence and f"When raised: {evidence}")
            sentences = [present] if present else [f"Raised {self._time(alarm.raised)}.", *sentences]
        elif reason != "cleared" and any(alarm.raised_values.get(name) for name in _TIMES_LEFT):
            values = describe(aged(alarm.raised_values, now - alarm.raised), self._units)
            sentences = [f"{values[0].upper()}{values[1:]}."]
        return Message(
            headline,
            _lines(evidence, self._history(alarm)),
            "success" if reason == "cleared" else "failure" if alarm.priority == "high" else "warning",
            incident=f"wetwell-{alarm.id}-{alarm.raised:.0f}",
            link=self._link(alarm.id),
            fields=self._fields(news),
            brief=Brief(headline, sentences if self._console else [f"Alarm {alarm.id}.", *sentences]),
        )

    def digest(self, items: Sequence[News], room: int, now: float) -> Message:
        """Many pages as one message of about `room` characters: the worst first, and each alarm once."""
        # Someone who has yet to hear of an alarm needs its evidence more than its end.
        once = {news.alarm.id: news for news in sorted(items, key=lambda news: news.reason in FIRST_NEWS)}.values()
        news = sorted(once, key=lambda n: (n.alarm.cleared is not None, RANK[n.alarm.priority], n.alarm.raised))
        if len(news) == 1:
            return self.page(news[0], now)
        standing = [item.alarm for item in news if item.alarm.cleared is None]
        counts = Counter(alarm.priority for alarm in standing)
        tally = [f"{count} {priority}" for priority, count in counts.items()]
        tally += [f"{len(news) - len(standing)} cleared"] if len(standing) < len(news) else []
        title = f"{len(news)} alarms ({', '.join(tally)}). {self._headline(news[0])}, and more"
        pages = [self.page(item, now) for item in news]
        entries = [f"{page.title}\n{page.body}\n" for page in pages]
        if sum(map(len, entries)) > room:
            entries = _fitted([self._headline(item) for item in news], room)
        return Message(
            title,
            "\n".join(entries).rstrip(),
            pages[0].tone,
            link=self._link(),
            fields={**pages[0].fields, "alarms": [page.fields for page in pages]},
            brief=Brief(f"{len(news)} alarms. {pages[0].title}", [f"{page.title}." for page in pages[1:]]),
        )

    def _link(self, alarm: int | None = None) -> str | None:
        return self._console and f"{self._console}#/alarms" + (f"/{alarm}" if alarm else "")

    def _fields(self, news: News) -> dict[str, object]:
        reason, alarm = news
        record = alarm.as_json()
        return {name: record[name] for name in _FIELDS} | {
            "station_name": self._names.get(alarm.station, alarm.station),
            "alarm": alarm.id,
            "reason": reason,
            "url": self._link(alarm.id),
        }

    def _present(self, alarm: StoredAlarm, now: float) -> str:
        if alarm.cleared is not None or alarm.present_time is None:
            return ""
        age = now - alarm.present_time
        when = "Now" if age <= FRESH_S else f"Last known, {show_duration(age)} ago"
        values = describe(aged(alarm.present_values, age), self._units)
        return values and f"{when}: {values}."

    def _headline(self, news: News) -> str:
        reason, alarm = news
        place = self._names.get(alarm.station, alarm.station) or "Wetwell"
        place += f", pump {alarm.pump}" if alarm.pump else ""
        fault = f"{alarm.title}, {alarm.subject}" if alarm.subject else alarm.title
        if alarm.kind == "contact":
            fault = self._without_opening(alarm, alarm.message).removesuffix(".")
        prefix = _PREFIX.get(reason, "")
        if reason != "cleared" and alarm.cleared is not None:  # the page was held up, by an outage or a flood
            prefix = "Already over"
        elif reason != "cleared" and alarm.acknowledged is not None:
            prefix = "Already acknowledged"
        text = f"{place}: {fault}" + (f" ({alarm.priority} priority)" if alarm.cleared is None else "")
        return " ".join((f"{prefix}: {text}" if prefix else text).split())

    def _evidence(self, news: News) -> str:
        reason, alarm = news
        if reason == "cleared":
            return self._without_opening(alarm, alarm.clear_message)
        return "" if alarm.kind == "contact" else self._without_opening(alarm, alarm.message)

    def _without_opening(self, alarm: StoredAlarm, message: str) -> str:
        """An alarm's message stands alone elsewhere, so it opens with the place and the fault. Here the title has."""
        place = self._names.get(alarm.station, alarm.station) + (f", pump {alarm.pump}" if alarm.pump else "")
        text = message.removeprefix(f"{place}: ")
        if text.startswith(f"{alarm.title}: "):
            return text.removeprefix(f"{alarm.title}: ").capitalize()
        return text.removeprefix(f"{alarm.title}. ")

    def _history(self, alarm: StoredAlarm) -> str:
        text = f"Alarm {alarm.id} was raised {self._time(alarm.raised)}"
        if alarm.cleared is not None:
            text += f" and ended after {show_duration(alarm.cleared - alarm.raised)}"
        if alarm.acknowledged is not None:
            text += f". {alarm.acknowledged_by} acknowledged it {self._time(alarm.acknowledged)}"
        return text + "."

    def _time(self, seconds: float) -> str:
        return f"{datetime.fromtimestamp(seconds, self._zone):%Y-%m-%d %H:%M %Z}"


def _lines(*parts: str) -> str:
    return "\n".join(part for part in parts if part)


def _fitted(lines: list[str], room: int) -> list[str]:
    for count, line in enumerate(lines):
        room -= len(line) + 1
        if room < 0 < count:
            return [*lines[:count], f"And {len(lines) - count} more: see the console, or `wetwell alarms`."]
    return lines
