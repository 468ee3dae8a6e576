"""What `wetwell poll` says of a historian's signal."""

from __future__ import annotations

import time

from monitor.collectors.historian import CLOCK_LEAD_S
from monitor.model.display import show_duration


def age_of(moment: float) -> str:
    """A wrong time zone shows here."""
    age = time.time() - moment
    if age < -CLOCK_LEAD_S:
        return f"stamped {show_duration(-age)} ahead of this machine's clock. Check the time zone and both clocks"
    return f"{show_duration(max(age, 0.0))} old"
