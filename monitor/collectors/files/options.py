"""What a user may say about a file that the file itself leaves open."""

from __future__ import annotations

from dataclasses import dataclass
from zoneinfo import ZoneInfo


@dataclass(frozen=True, slots=True, kw_only=True)
class FileOptions:
    """`None` leaves the matter to what the file shows."""

    timezone: ZoneInfo | None = None  # of times that carry no offset
    date_order: str | None = None  # "dmy", "mdy" or "ymd"
    decimal_mark: str | None = None  # "." or ","
    encoding: str | None = None
    sheet: str | None = None
