"""When a reading is stale. The analysis, the alarms and the console all go by this rule."""

from __future__ import annotations

import numpy as np

from monitor.model.readings import Floats

EVENT_HOLD = 86400.0
"""Seconds for which a value that is sent only on change holds after the station was last heard."""

_PERIODS_MISSED = 4  # a radio link loses two or three polls in a row without being down
_SHORTEST_HOLD_S = 60.0  # a fast poll's connection takes about this long to time out and come back


def holds_for(period: Floats | float, max_age: float | None = None) -> Floats:
    """Seconds until a reading is stale, if one is due every `period` seconds; infinite for report by exception."""
    if max_age:
        return np.full(np.shape(period), max_age)
    return np.where(np.isinf(period), EVENT_HOLD, np.maximum(_PERIODS_MISSED * period, _SHORTEST_HOLD_S))
