"""What a page says. The title names the place and the fault, and the body goes on from there.

Where a service has no titles, as with SMS, Apprise puts the title before the body.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple

from monitor.alarms.lifecycle import RANK
from monitor.model.display import show_duration
from monitor.model.station import Station
from monitor.outputs.notify.message import Message
from monitor.store.alarms import StoredAlarm
from monitor.store.outbox import FIRST_NEWS, Reason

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
    def __init__(self, stations: Iterable[Station], zone: tzinfo) -> None:
        self._names = {station.id: station.name for station in stations if station.name}
        self._zone = zone

    def page(self, news: News) -> Message:
        reason, alarm = news
        headline, incident = self._headline(news), f"wetwell-{alarm.id}-{alarm.raised:.0f}"
        body = _lines(self._evidence(news), self._history(alarm))
        if reason == "cleared":
            return Message(headline, body, "success", incident=incident)
        return Message(headline, body, "failure" if alarm.priority == "high" else "warning", incident=incident)

    def digest(self, items: Sequence[News], room: int) -> Message:
        """Many pages as one message of about `room` characters: the worst first, and each alarm once."""
        # Someone who has yet to hear of an alarm needs its evidence more than its end.
        once = {news.alarm.id: news for news in sorted(items, key=lambda news: news.reason in FIRST_NEWS)}.values()
        news = sorted(once, key=lambda n: (n.alarm.cleared is not None, RANK[n.alarm.priority], n.alarm.raised))
        if len(news) == 1:
            return self.page(news[0])
        standing = [item.alarm for item in news if item.alarm.cleared is None]
        counts = Counter(alarm.priority for alarm in standing)
        tally = [f"{count} {priority}" for priority, count in counts.items()]
        tally += [f"{len(news) - len(standing)} cleared"] if len(standing) < len(news) else []
        title = f"{len(news)} alarms ({', '.join(tally)}). {self._headline(news[0])}, and more"
        entries = [f"{page.title}\n{page.body}\n" for page in map(self.page, news)]
        if sum(map(len, entries)) > room:
            entries = _fitted([self._headline(item) for item in news], room)
        return Message(title, "\n".join(entries).rstrip(), self.page(news[0]).tone)

    def _headline(self, news: News) -> str:
        reason, alarm = news
        name = self._names.get(alarm.station)
        place = f"{name} ({alarm.station})" if name else alarm.station or "Wetwell"
        place += f", pump {alarm.pump}" if alarm.pump else ""
        fault = f"{alarm.title}, {alarm.subject}" if alarm.subject else alarm.title
        prefix = _PREFIX.get(reason, "")
        if reason != "cleared" and alarm.cleared is not None:  # the page was held up, by an outage or a flood
            prefix = "Already over"
        elif reason != "cleared" and alarm.acknowledged is not None:
            prefix = "Already acknowledged"
        text = f"{place}: {fault}" + (f" ({alarm.priority} priority)" if alarm.cleared is None else "")
        return " ".join((f"{prefix}: {text}" if prefix else text).split())

    def _evidence(self, news: News) -> str:
        """An alarm's message stands alone elsewhere, so it opens with the place and the fault. Here the title has."""
        reason, alarm = news
        place = self._names.get(alarm.station, alarm.station) + (f", pump {alarm.pump}" if alarm.pump else "")
        text = (alarm.clear_message if reason == "cleared" else alarm.message).removeprefix(f"{place}: ")
        if text.startswith(f"{alarm.title}: "):
            return text.removeprefix(f"{alarm.title}: ").capitalize()
        return text.removeprefix(f"{alarm.title}. ")

    def _history(self, alarm: StoredAlarm) -> str:
        text = f"Alarm {alarm.id} ({alarm.scope}) was raised {self._time(alarm.raised)}"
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
