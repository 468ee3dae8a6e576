"""The `notify` and `heartbeat` sections: who is told of which alarms, and when."""

from __future__ import annotations

import re
from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator, Field, PlainValidator, SecretStr, model_validator

from monitor.config.fields import Duration, Mistake, Name, OneOrMore, Period, Section, suggest
from monitor.model.alarms import KINDS, Priority

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MINUTES_A_DAY = 1440
_SHIFT = re.compile(r"(?P<days>[a-z][a-z, -]*?)?\s*(?:(\d\d?):([0-5]\d)\s*-\s*(\d\d?):([0-5]\d))?")
_SHIFT_HELP = "Write days, hours or both, such as 'mon-fri 07:00-16:00', '17:00-07:00' or 'sat,sun'"


class Shift(NamedTuple):
    """Hours of duty on the local clock. A shift that passes midnight belongs to the day on which it starts."""

    days: frozenset[int]  # Monday is 0
    start: int  # minutes after midnight
    minutes: int


def _day(word: str) -> int:
    word = word.strip()
    for number, name in enumerate(_DAYS):
        if len(word) >= 3 and name.startswith(word):
            return number
    raise ValueError(f"{word!r} is not a day. {_SHIFT_HELP}")


def _days(text: str) -> frozenset[int]:
    days: set[int] = set()
    for span in text.split(","):
        first, dash, last = span.partition("-")
        count = (_day(last) - _day(first)) % 7 + 1 if dash else 1
        days.update((_day(first) + step) % 7 for step in range(count))
    return frozenset(days)


def _shift(given: object) -> Shift:
    match = _SHIFT.fullmatch(given.strip().lower()) if isinstance(given, str) and len(given) < 200 else None
    if not match or not match[0]:
        raise ValueError(f"these hours cannot be read. {_SHIFT_HELP}")
    days = _days(match["days"] or "mon-sun")
    if match[2] is None:
        return Shift(days, 0, _MINUTES_A_DAY)
    start, end = int(match[2]) * 60 + int(match[3]), int(match[4]) * 60 + int(match[5])
    if start >= _MINUTES_A_DAY or end > _MINUTES_A_DAY:
        raise ValueError(f"a time of day runs from 00:00 to 24:00. {_SHIFT_HELP}")
    return Shift(days, start, (end - start) % _MINUTES_A_DAY or _MINUTES_A_DAY)


def _kind(name: str) -> str:
    if name not in KINDS:
        raise ValueError(f"{name!r} is not a kind of alarm. {suggest(name, KINDS)}")
    return name


def _apprise_url(url: SecretStr) -> SecretStr:
    if not re.match(r"[A-Za-z][A-Za-z0-9+]*://\S", url.get_secret_value()):
        raise ValueError(
            "this is not an Apprise URL. Write one such as mailtos://user:password@host or json://host/path"
        )
    return url


def _web_url(url: SecretStr) -> SecretStr:
    if not re.fullmatch(r"https?://[^\s/]\S*", url.get_secret_value()):
        raise ValueError("this is not a web address. Write one that starts with http:// or https://")
    return url


class Target(Section):
    """One recipient. A filter that is left out lets everything through."""

    name: Name
    url: Annotated[SecretStr, AfterValidator(_apprise_url)]
    alarms: bool = True  # false for a target that only takes reports
    stations: Annotated[tuple[str, ...], OneOrMore] = ()  # ids, with * and ? as wildcards
    priorities: Annotated[tuple[Priority, ...], OneOrMore] = ()
    kinds: Annotated[tuple[Annotated[str, AfterValidator(_kind)], ...], OneOrMore] = ()
    hours: Annotated[tuple[Annotated[Shift, PlainValidator(_shift)], ...], OneOrMore] = ()
    escalate_after: Duration = 0.0
    remind_every: Period | None = None
    clears: bool = True
    sms: bool | None = None  # each page is one text message; by default, where the service is one for phones
    flood: Annotated[int, Field(ge=1)] = 10  # pages in ten minutes, past which they are folded (EEMUA 191)

    @model_validator(mode="after")
    def _reminders_are_bearable(self) -> Self:
        if self.remind_every is not None and self.remind_every < 1:
            raise Mistake("reminders this often would never stop. Give a time such as 30 min", "remind_every")
        return self


class Heartbeat(Section):
    """An address that is fetched for as long as Wetwell lives."""

    url: Annotated[SecretStr, AfterValidator(_web_url)]
    period: Period = 60.0
