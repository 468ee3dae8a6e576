"""Whether a resumed session's messages still come from the broker's queue.

MQTT does not mark a queue's end, and a broker may deliver it slowly. But a queue comes faster than the devices send,
or it would never end. So it lasts until messages come no faster than they did before the absence.
"""

from __future__ import annotations

from collections import deque

_SLOWEST_DRAIN = 3.0  # messages a second; the slowest broker known, AWS IoT, delivers its queue at ten
_PACE_MARGIN = 1.25  # by how much the devices' own pace may vary
_WINDOW_S = 3.0  # over which the pace is taken; a broker may deliver in bursts a second apart
_LONGEST_S = 3600.0  # after this, the devices are taken to send faster than they did


class Backlog:
    """Times are those of a monotonic clock. `first_within` is how soon a queue's first message would come."""

    def __init__(self, now: float, usual_pace: float, first_within: float) -> None:
        self._live_pace = max(_SLOWEST_DRAIN, _PACE_MARGIN * usual_pace)
        self._began = self._watched_since = now
        self._first_within = min(first_within, _WINDOW_S)
        self._recent: deque[tuple[float, int]] = deque()

    def count(self, now: float, messages: int) -> None:
        self._recent.append((now, messages))

    def held_up(self, now: float) -> None:
        """The broker waits for our acknowledgements, so its silence says nothing."""
        self._watched_since = now

    def has_ended(self, now: float) -> bool:
        while self._recent and self._recent[0][0] < now - _WINDOW_S:
            self._recent.popleft()
        watched = min(now - self._watched_since, _WINDOW_S)
        pace_is_live = sum(messages for _, messages in self._recent) <= self._live_pace * watched
        return (watched >= self._first_within and pace_is_live) or now - self._began > _LONGEST_S
