"""Signals whose readings are always stamped behind the rest of their station's, as from a separate level logger."""

from __future__ import annotations

import math
from collections.abc import Mapping

from monitor.analyzers.pipeline import Present
from monitor.analyzers.signals import LOOKAHEAD
from monitor.engine import Engine
from monitor.model.results import Update

NOTICED_S = LOOKAHEAD / 3  # the engine waits for less than this anyway
LONGEST_WAIT_S = 1200.0  # covers a logger that sends every quarter hour; the pump alarms wait too, so no longer
_LASTING_S = 30.0  # before a signal counts as always late; the parts of one backlog come sooner after each other
_REMEMBERED_S = 3600.0  # for a signal that has not been heard from since


class Stragglers:
    """Without a wait, each such reading would come too late for the engine, and ask for a replay."""

    def __init__(self) -> None:
        self._seen: dict[str, tuple[float, float, float]] = {}  # by tag: when, how far behind, and the time before
        self._since: dict[str, float] = {}  # by tag: when it fell behind

    def __bool__(self) -> bool:
        return bool(self._seen)

    def note(self, behind: Mapping[str, float], uptime: float) -> None:
        """Take the seconds by which each tag's new readings begin before the station's newest."""
        for tag, seconds in behind.items():
            if seconds < NOTICED_S:
                self._seen.pop(tag, None)
            else:
                self._since[tag] = self._since[tag] if tag in self._seen else uptime
                self._seen[tag] = uptime, seconds, self._seen[tag][1] if tag in self._seen else 0.0

    def wait(self, uptime: float) -> float:
        """Seconds for which the analysis should wait for them."""
        return max((one for one in self._behind(uptime).values() if one <= LONGEST_WAIT_S), default=0.0)

    def any_too_late(self, uptime: float) -> bool:
        """Whether one is too far behind to wait for, so that only replays can take it in."""
        late = [tag for tag, seconds in self._behind(uptime).items() if seconds > LONGEST_WAIT_S]
        return any(self._seen[tag][0] - self._since[tag] >= _LASTING_S for tag in late)

    def _behind(self, uptime: float) -> dict[str, float]:
        """It takes twice in a row, as one old reading may be no more than a value that a server has held."""
        self._seen = {tag: seen for tag, seen in self._seen.items() if uptime - seen[0] < _REMEMBERED_S}
        return {tag: min(last, before) for tag, (_, last, before) in self._seen.items()}


class WaitingEngine(Engine):
    """Its analysis can wait for stragglers. The alarms on raw readings, such as high level, never do."""

    complete_until = math.inf  # every signal's readings have been given up to this time

    def _analyze(self, wanted: float, update: Update, **how: bool) -> Present | None:
        return super()._analyze(min(wanted, self.complete_until - LOOKAHEAD), update, **how)
