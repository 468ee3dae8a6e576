"""Noticing that this machine's clock has been set."""

from __future__ import annotations

import time

_LEAST_S = 5.0


class Jumps:
    def __init__(self) -> None:
        self._offset = time.time() - time.monotonic()

    def since_last_asked(self) -> float:
        """Seconds by which the clock has jumped, forward if positive; 0 for the small corrections of a time server."""
        before, self._offset = self._offset, time.time() - time.monotonic()
        return self._offset - before if abs(self._offset - before) >= _LEAST_S else 0.0
