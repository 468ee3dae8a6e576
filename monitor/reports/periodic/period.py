"""A day or a month on the utility's calendar."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo

from monitor.config.reports import Frequency
from monitor.model.errors import InputError

DAY = timedelta(days=1)


def midnight(day: date, zone: tzinfo) -> float:
    return datetime.combine(day, time(), zone).timestamp()


@dataclass(frozen=True)
class Period:
    frequency: Frequency
    first: date

    @classmethod
    def containing(cls, frequency: Frequency, day: date) -> Period:
        return cls(frequency, day if frequency == "daily" else day.replace(day=1))

    @property
    def after(self) -> date:
        """The first day that is not in it."""
        return self.first + DAY if self.frequency == "daily" else (self.first + 31 * DAY).replace(day=1)

    @property
    def previous(self) -> Period:
        return Period.containing(self.frequency, self.first - DAY)

    def span(self, zone: tzinfo) -> tuple[float, float]:
        return midnight(self.first, zone), midnight(self.after, zone)

    @property
    def name(self) -> str:
        """As in the names of files."""
        return f"daily-{self.first}" if self.frequency == "daily" else f"monthly-{self.first:%Y-%m}"

    @property
    def title(self) -> str:
        day = f"{self.first:%A} {self.first.day} " if self.frequency == "daily" else ""
        return f"{self.frequency.capitalize()} report for {day}{self.first:%B %Y}"


def parse_period(text: str, today: date) -> Period:
    """Raises InputError."""
    day, month = Period("daily", today), Period.containing("monthly", today)
    period = {"today": day, "yesterday": day.previous, "this-month": month, "last-month": month.previous}.get(text)
    if period is None and (match := re.fullmatch(r"((?:19|2[0-9])[0-9]{2})-([0-9]{1,2})(?:-([0-9]{1,2}))?", text)):
        try:
            period = Period("daily" if match[3] else "monthly", date(int(match[1]), int(match[2]), int(match[3] or 1)))
        except ValueError:
            raise InputError(f"the calendar has no {text}. Write the year, the month and then the day.") from None
    if period is None:
        raise InputError(
            f"{text!r} is not a period. Give a day such as 2026-05-19, a month such as 2026-05, or today, yesterday, "
            "this-month or last-month."
        )
    if period.first > today:
        raise InputError(f"{text} has not begun: today is {today}. Give an earlier period.")
    return period
