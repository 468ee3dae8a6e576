"""An alarm point: a verdict on the latest readings, with an on-delay and an off-delay."""

from __future__ import annotations

import math
from collections.abc import Mapping
from enum import Enum, auto
from typing import ClassVar, NamedTuple

from monitor.alarms.condition import Condition
from monitor.alarms.watch.level import Level, LevelReading
from monitor.analyzers.memory import Remembers


class Verdict(Enum):
    WRONG = auto()
    SUSPECT = auto()  # wrong, unless the next reading takes it back
    MARGINAL = auto()  # inside the deadband: it neither raises the alarm nor clears it
    RIGHT = auto()
    UNKNOWN = auto()  # a delay that has begun runs on


class Inputs(NamedTuple):
    level: LevelReading
    contacts: Mapping[str, bool | None]  # by tag: whether it is made; None while its reading is bad


class Point(Remembers):
    KEPT: ClassVar[tuple[str, ...]] = ("condition", "since", "due", "turned", "respite")
    CLEAR_AFTER_S: ClassVar[float] = 10.0  # so that a contact that chatters is one alarm
    RETURNS_WITHIN_S: ClassVar[float] = (
        0.0  # an alarm that comes back this soon must then stay away twice as long to clear
    )

    def __init__(self, condition: Condition) -> None:
        self.condition, self.site = condition, condition.site
        self.since = self.due = math.inf  # when the running delay began, and when it turns the alarm over
        self.turned = -math.inf
        self.respite = 0.0  # for how long it had cleared before it came back, if that was soon

    def judge(self, inputs: Inputs) -> Verdict:
        """It may compare the level only with `marks`, as readings between two marks are passed over."""
        raise NotImplementedError

    def marks(self) -> list[float]:
        return []

    def message(self, inputs: Inputs, level: Level, at: float) -> str:
        raise NotImplementedError

    def values(self, inputs: Inputs, level: Level, at: float) -> dict[str, float]:
        return {}

    def patience(self, inputs: Inputs, level: Level) -> float:
        """Seconds for which a suspect reading waits for the next."""
        return 0.0

    def is_turning(self, verdict: Verdict) -> bool:
        """Whether a delay runs under this verdict."""
        if not self.condition.setting.enabled:
            return False
        if verdict is Verdict.UNKNOWN:
            return self.due < math.inf and not self.condition.standing
        return verdict is Verdict.RIGHT if self.condition.standing else verdict in (Verdict.WRONG, Verdict.SUSPECT)

    def is_moved_by(self, inputs: Inputs) -> bool:
        """Whether these inputs would start, stop or shorten a delay."""
        verdict, running = self.judge(inputs), self.due < math.inf
        confirms = running and verdict is Verdict.WRONG and self.due > self.since + self.condition.delay
        return confirms or self.is_turning(verdict) != running

    def follow(self, inputs: Inputs, level: Level, at: float) -> None:
        """Start or stop the delay. Doing so again with the same inputs changes nothing."""
        verdict, condition, at = self.judge(inputs), self.condition, max(at, self.turned)
        if not self.is_turning(verdict):
            self.since = self.due = math.inf
        elif self.due == math.inf:
            wait = max(condition.delay, self.patience(inputs, level)) if verdict is Verdict.SUSPECT else condition.delay
            self.since, self.due = at, at + (max(self.CLEAR_AFTER_S, 2 * self.respite) if condition.standing else wait)
        elif verdict is Verdict.WRONG:
            self.due = min(self.due, max(at, self.since + condition.delay))

    def turn(self, inputs: Inputs, level: Level) -> None:
        """The delay has run out."""
        away = self.due - self.turned
        self.respite = away if not self.condition.standing and away < self.RETURNS_WITHIN_S else 0.0
        at = self.turned = self.due
        self.since = self.due = math.inf
        if self.condition.standing:
            self.condition.end(at)
        else:
            self.condition.values = self.values(inputs, level, at)
            self.condition.begin(at, self.message(inputs, level, at))


def verdict_on(made: bool | None) -> Verdict:
    return Verdict.UNKNOWN if made is None else Verdict.WRONG if made else Verdict.RIGHT
