"""When a target may be tried again, and when its pages are folded. Times are on a monotonic clock."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field
from math import inf

FLOOD_WINDOW_S = 600.0  # EEMUA 191 counts a flood over ten minutes
BURST_WINDOW_S = 10.0
FLOOD_GAP_S = 60.0  # between messages in a flood
URGENT_GAP_S = 1.0  # between messages in a burst, and the longest that folding holds a new alarm of high priority


@dataclass(slots=True)
class Folding:
    """Folds a burst, a third of `flood` pages at once, and a flood, `flood` new alarms in ten minutes."""

    flood: int
    _alarms: deque[float] = field(default_factory=deque)  # when each new alarm was sent
    _messages: deque[float] = field(default_factory=deque)
    _last: float = -inf

    def take(self, owed: int, urgent: bool, now: float) -> int:
        """How many of the pages owed go into the next message: none yet, the first, or all."""
        _forget(self._alarms, now - FLOOD_WINDOW_S)
        _forget(self._messages, now - BURST_WINDOW_S)
        flooded = len(self._alarms) >= self.flood
        if not flooded and owed + len(self._messages) <= max(1, self.flood // 3):
            return 1
        gap = FLOOD_GAP_S if flooded and not urgent else URGENT_GAP_S
        return owed if now >= self._last + gap else 0

    def sent(self, new_alarms: int, now: float) -> None:
        self._alarms.extend([now] * new_alarms)
        self._messages.append(now)
        self._last = now


def _forget(times: deque[float], before: float) -> None:
    while times and times[0] <= before:
        times.popleft()
