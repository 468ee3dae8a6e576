"""Time zones by name."""

from __future__ import annotations

from difflib import get_close_matches
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones


def find_zone(given: object) -> ZoneInfo:
    """Raises ValueError, with the fix, unless there is a zone of that name."""
    name = str(given)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        zones = {zone.lower(): zone for zone in sorted(available_timezones())}
    wanted = name.lower().replace(" ", "_")
    near = [zone for zone in zones if zone.endswith(f"/{wanted}")] or get_close_matches(wanted, zones, 1)
    fix = f"Did you mean {zones[near[0]]!r}?" if near else "Give a region and a city, such as America/Chicago"
    raise ValueError(f"{name!r} is not a time zone. {fix}")
