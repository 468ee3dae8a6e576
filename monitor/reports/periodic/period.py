"""A day or a month on the utility's calendar."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo

from monitor.config.reports import Frequency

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
