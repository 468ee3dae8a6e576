"""Inflow against the dry-weather normal, found without a rain gauge."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from statistics import fmean, median

Hours = Mapping[int, tuple[float, float]]  # by local hour: the mean inflow, and the seconds for which it is known

DAYS_BEFORE = 28
FEWEST_DAYS = 5
_FEWEST_OF_A_SORT = 3  # of weekdays, or of weekend days, for a normal of their own
_WHOLE_DAY = 20 * 3600.0
_ENOUGH_TO_JUDGE = 6 * 3600.0
_DRY = 1.15  # of the lower quartile, which is a dry day's inflow unless three days in four are wet
_WET = 1.25  # of the normal
_NIGHT = (2, 3, 4)


@dataclass(frozen=True, slots=True)
class DayInflow:
    """A day beside its normal, which covers just the hours for which the day's own inflow is known."""

    date: date
    hours: Hours
    normal: Mapping[int, float] | None  # by hour

    def mean(self, hours: Iterable[int] = range(24)) -> float | None:
        return _weighted([self.hours[hour] for hour in hours if hour in self.hours])

    def normal_mean(self, hours: Iterable[int] = range(24)) -> float | None:
        normal = self.normal or {}
        return _weighted([(normal[hour], self.hours[hour][1]) for hour in hours if hour in self.hours and normal])

    @property
    def known_s(self) -> float:
        return sum(seconds for _, seconds in self.hours.values())

    @property
    def excess_m3(self) -> float | None:
        """What a wet day brought above its normal; 0 for a dry one; None if that cannot be told."""
        mean, normal = self.mean(), self.normal_mean()
        if mean is None or normal is None or self.known_s < _ENOUGH_TO_JUDGE:
            return None
        return (mean - normal) * self.known_s if mean > _WET * max(normal, 0.0) else 0.0


@dataclass(frozen=True, slots=True)
class Inflow:
    days: list[DayInflow]
    mean: float | None
    normal: float | None
    night: float | None
    normal_night: float | None
    peak_hour: float | None
    wet_days: int | None
    excess_m3: float | None


def compare_inflow(history: Mapping[date, Hours], first: date) -> Inflow:
    """The days from `first` on. All of `history` goes into the normal."""
    whole = [day for when, hours in history.items() if (day := DayInflow(when, hours, None)).known_s >= _WHOLE_DAY]
    normals = {weekend: _normal(whole, weekend) for weekend in (False, True)}
    days = [DayInflow(when, hours, normals[_is_weekend(when)]) for when, hours in history.items() if when >= first]
    excesses = [excess for day in days if (excess := day.excess_m3) is not None]
    return Inflow(
        days=days,
        mean=_weighted([(day.mean(), day.known_s) for day in days]),
        normal=_weighted([(day.normal_mean(), day.known_s) for day in days]),
        night=_weighted([(day.mean(_NIGHT), 1.0) for day in days]),
        normal_night=_weighted([(day.normal_mean(_NIGHT), 1.0) for day in days]),
        peak_hour=max((flow for day in days for flow, _ in day.hours.values()), default=None),
        wet_days=sum(excess > 0 for excess in excesses) if excesses else None,
        excess_m3=sum(excesses) if excesses else None,
    )


def _normal(whole: Sequence[DayInflow], weekend: bool) -> dict[int, float] | None:
    if len(whole) < FEWEST_DAYS:
        return None
    alike = [day for day in whole if _is_weekend(day.date) == weekend]
    days = alike if len(alike) >= _FEWEST_OF_A_SORT else whole
    means = [day.mean() or 0.0 for day in days]
    quartile = sorted(means)[len(means) // 4]
    dry = [day for day, mean in zip(days, means, strict=True) if mean <= max(quartile, _DRY * quartile)]
    # Means, since a median of hours would drop the slugs of an upstream station from the day's total.
    by_hour = {hour: [day.hours[hour][0] for day in dry if hour in day.hours] for hour in range(24)}
    usual = median(day.mean() or 0.0 for day in dry)
    return {hour: fmean(flows) if flows else usual for hour, flows in by_hour.items()}


def _is_weekend(day: date) -> bool:
    return day.weekday() >= 5


def _weighted(pairs: Sequence[tuple[float | None, float]]) -> float | None:
    known = [(value, weight) for value, weight in pairs if value is not None and weight]
    return fmean(*zip(*known, strict=True)) if known else None
