"""A well that is too full, by its level sensor, its high float or its overflow contact."""

from __future__ import annotations

import math

from monitor.alarms.condition import Condition, Site
from monitor.alarms.watch.level import Level, Sight
from monitor.alarms.watch.point import Inputs, Point, Verdict, verdict_on
from monitor.model.alarms import AGAINST
from monitor.model.display import show_duration

_RIPPLE = 0.02  # m of waves and noise. A well that spills stays at its overflow level, and may read this far under it
_NEAR = 0.3  # m under the limit; a float, or the blind zone of an ultrasonic sensor, may begin there
_OVERSHOOT = 0.1  # m over the start level that a sound station reaches while its pump comes up to speed
_DISAGREEMENT = 0.5  # m between the limit and the level, past which the float cannot simply hang elsewhere
_OVER_THE_WEIR = 0.5  # m over the overflow level, within which a well that has just begun to spill stays
_FAST_POLL_S = 60.0  # up to this period, an alarm can afford to wait for another reading
_POLLS_TO_WAIT = 3.4  # two may be bad, and the third a little late
_CHECK = "Check that the pumps have power and are running, and whether inflow is unusually high."


def high_level_message(site: Site, level: float, limit: float, overflow_in: float) -> str:
    text = f"High level. The well is at {site.show(level, 'length')}, and the limit is {site.show(limit, 'length')}."
    overflow = site.station.wet_well.overflow_level
    if overflow is not None and level >= overflow:
        text += " It is at or over the overflow level."
    elif overflow_in > 0:
        text += f" At this rate it overflows in {show_duration(overflow_in)}."
    elif overflow is not None:
        text += f" It overflows at {site.show(overflow, 'length')}."
    return f"{text} {_CHECK}"


def high_level_limit(condition: Condition) -> float:
    return _limit(condition, condition.site.station.wet_well.high_level)


def _limit(condition: Condition, of_well: float | None) -> float:
    return of_well if math.isnan(condition.limit) and of_well is not None else condition.limit


def _tag(site: Site, role: str) -> str:
    signal = site.station.signals.get(role)
    return signal.tag if signal else ""


def _polls(period: float) -> float:
    return _POLLS_TO_WAIT * period if period <= _FAST_POLL_S else 0.0


class _OfLevel(Point):
    CLEAR_AFTER_S = 30.0

    def values(self, inputs: Inputs, level: Level, at: float) -> dict[str, float]:
        if not level.track:
            return {}
        return {"level_m": level.at(at), "time_to_overflow_s": level.overflow_in(at)}


class HighLevel(_OfLevel):
    """The level is over its limit, or the sensor has gone blind in a way that a flood would explain.

    A float that the sensor bears out belongs to this alarm too, so that one flood is one page.
    """

    def __init__(self, site: Site) -> None:
        super().__init__(Condition(site, "high_level"))
        self.limit = high_level_limit(self.condition)
        self.float_alarm: Condition | None = None
        self._float = _tag(site, "high_float")
        start = site.station.wet_well.start_level
        self.near = self.limit - _NEAR  # NaN with no limit
        if start is not None and self.near < start + _OVERSHOOT:
            self.near = start + _OVERSHOOT

    def marks(self) -> list[float]:
        return [self.limit, self.limit - _RIPPLE, self.limit - self.condition.deadband, self.near]

    def _floated(self, inputs: Inputs) -> bool:
        apart = self.float_alarm is not None and self.float_alarm.standing is not None
        return bool(inputs.contacts.get(self._float)) and inputs.level.good > self.near and not apart

    def judge(self, inputs: Inputs) -> Verdict:
        reading = inputs.level
        limit = self.limit - (_RIPPLE if self.due < math.inf and not self.condition.standing else 0.0)
        if self._floated(inputs):
            return Verdict.WRONG
        if reading.sight == Sight.OVER_RANGE or reading.good > limit:
            return Verdict.SUSPECT if reading.leapt else Verdict.WRONG
        if reading.sight == Sight.LOST and reading.level > self.near:
            return Verdict.SUSPECT
        if reading.sight != Sight.GOOD:
            return Verdict.UNKNOWN
        return Verdict.MARGINAL if reading.level >= self.limit - self.condition.deadband else Verdict.RIGHT

    def patience(self, inputs: Inputs, level: Level) -> float:
        period = level.period(inputs.level.time)
        if inputs.level.sight == Sight.LOST:
            return _polls(min(period, inputs.level.gap, _FAST_POLL_S))
        return _polls(period) if self.condition.delay else 0.0

    def message(self, inputs: Inputs, level: Level, at: float) -> str:
        reading, show, tag = inputs.level, self.site.show, _tag(self.site, "level")
        last = f" Its last good reading was {show(reading.level, 'length')}." if math.isfinite(reading.level) else ""
        if reading.sight in (Sight.OVER_RANGE, Sight.LOST):
            fault = "is over its range" if reading.sight == Sight.OVER_RANGE else "has lost the level near the limit"
            return f"High level. The sensor {tag} {fault}.{last} Assume that the well is flooded. {_CHECK}"
        now = reading.level if math.isnan(level.at(at)) else level.at(at)
        if self._floated(inputs) and now <= self.limit:
            return f"High level. The high float {self._float} is up, with the well at {show(now, 'length')}. {_CHECK}"
        return high_level_message(self.site, now, self.limit, level.overflow_in(at))


class HighFloat(_OfLevel):
    """The float alone shows a flood. It is an alarm of its own, so that a float that sticks hides no other."""

    def __init__(self, site: Site, by_level: HighLevel | None) -> None:
        self._tag, self._by_level = _tag(site, "high_float"), by_level
        super().__init__(Condition(site, "high_level", subject=self._tag if by_level else ""))
        if by_level:
            by_level.float_alarm = self.condition

    def judge(self, inputs: Inputs) -> Verdict:
        made = inputs.contacts.get(self._tag)
        if made and self._by_level and self._by_level.condition.standing:
            return Verdict.MARGINAL
        return verdict_on(made)

    def message(self, inputs: Inputs, level: Level, at: float) -> str:
        text = f"High level. The high float {self._tag} is up."
        if math.isfinite(now := level.at(at)):
            text += f" The level sensor reads {self.site.show(now, 'length')}, but may be fouled."
        return f"{text} {_CHECK}"


class Overflow(_OfLevel):
    CLEAR_AFTER_S = 60.0  # the flow over a weir ends in fits
    RETURNS_WITHIN_S = 3 * 3600.0  # as in every cycle, when the level is given in the wrong unit

    def __init__(self, site: Site, by_level: HighLevel | None) -> None:
        super().__init__(Condition(site, "overflow"))
        self._by_level = by_level
        self.limit = _limit(self.condition, site.station.wet_well.overflow_level) if _tag(site, "level") else math.nan
        self._contact = _tag(site, "overflow")

    def marks(self) -> list[float]:
        return [self.limit - _RIPPLE, self.limit - self.condition.deadband]

    def judge(self, inputs: Inputs) -> Verdict:
        reading, made = inputs.level, inputs.contacts.get(self._contact)
        if made:
            return Verdict.WRONG
        if reading.good >= self.limit - _RIPPLE:
            return Verdict.SUSPECT if reading.leapt else Verdict.WRONG
        if reading.level >= self.limit - self.condition.deadband:  # also if it has been blind since
            return Verdict.MARGINAL if reading.sight == Sight.GOOD else Verdict.UNKNOWN
        if self._contact and made is None:
            return Verdict.MARGINAL
        return Verdict.RIGHT

    def patience(self, inputs: Inputs, level: Level) -> float:
        """A leap to far over the weir waits for a second reading however slow the polls, if `high_level` pages."""
        reading, high = inputs.level, self._by_level
        paged = high and high.condition.setting.enabled and reading.good > high.limit
        if paged and reading.good > self.limit + _OVER_THE_WEIR and (gap := level.longest_gap(reading.time)) > 0:
            return _POLLS_TO_WAIT * gap
        return _polls(min(level.period(reading.time), reading.gap))

    def values(self, inputs: Inputs, level: Level, at: float) -> dict[str, float]:
        return {"level_m": level.at(at)} if level.track else {}

    def message(self, inputs: Inputs, level: Level, at: float) -> str:
        show, now = self.site.show, level.at(at)
        if inputs.contacts.get(self._contact):
            seen = f"The contact {self._contact} is made"
            seen += f", and the well is at {show(now, 'length')}" if math.isfinite(now) else ""
        else:
            now = inputs.level.level if math.isnan(now) else now
            seen = f"The well is at {show(now, 'length')}, and overflows at {show(self.limit, 'length')}"
        return (
            f"Overflow. {seen}. Start any standby pump, call for a bypass pump or a tanker, and follow the spill "
            "response plan."
        )


class FloatAgainstLevel(Point):
    """The float and the level sensor contradict each other. Nothing says which of them is wrong."""

    CLEAR_AFTER_S = 900.0

    def __init__(self, site: Site, limit: float) -> None:
        self._float, self._sensor = _tag(site, "high_float"), _tag(site, "level")
        super().__init__(Condition(site, "sensor_fault", subject=f"{self._float}{AGAINST}{self._sensor}"))
        well = site.station.wet_well
        self._surely_down = limit - _DISAGREEMENT if well.start_level is None else well.start_level
        spilling = math.inf if well.overflow_level is None else well.overflow_level - _RIPPLE
        self._surely_up = min(spilling, math.inf if math.isnan(limit) else limit + _DISAGREEMENT)

    def marks(self) -> list[float]:
        return [self._surely_down, self._surely_down + _NEAR, self._surely_up]

    def judge(self, inputs: Inputs) -> Verdict:
        level, up = inputs.level.good, inputs.contacts.get(self._float)
        if up is None or math.isnan(level):
            return Verdict.MARGINAL
        if not up:
            return Verdict.WRONG if level >= self._surely_up else Verdict.RIGHT
        if level < self._surely_down:
            return Verdict.WRONG
        # Each cycle passes the start level a little, which says nothing for a float that is stuck.
        return Verdict.UNKNOWN if level < self._surely_down + _NEAR else Verdict.RIGHT

    def values(self, inputs: Inputs, level: Level, at: float) -> dict[str, float]:
        return {"level_m": level.at(at)}

    def message(self, inputs: Inputs, level: Level, at: float) -> str:
        now = level.at(at)
        state = "up" if inputs.contacts.get(self._float) else "down"
        return (
            f"Instrument fault. The high float {self._float} is {state} while the level sensor {self._sensor} reads "
            f"{self.site.show(inputs.level.level if math.isnan(now) else now, 'length')}, so one of them is wrong. "
            "Look into the well, free the float of grease and rags, and clean the sensor."
        )
