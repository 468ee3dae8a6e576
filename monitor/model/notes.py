"""What people write down about a station: notes, repairs, and flows that they measured on site."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

NoteKind = Literal["note", "repair", "drawdown_test", "portable_meter"]

NOTE_TITLES: dict[NoteKind, str] = {
    "note": "Note",
    "repair": "Repair",
    "drawdown_test": "Drawdown test",
    "portable_meter": "Portable meter",
}
MEASURING: tuple[NoteKind, ...] = ("drawdown_test", "portable_meter")
NEAR_S = 3600.0
"""A measurement is of its pump's nearest run within this time. One written down afterwards is seldom closer."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Note:
    """`time` is when it happened. A measurement has one pump's flow, and its `tolerance` as a share of that flow."""

    time: float
    who: str
    kind: NoteKind = "note"
    pump: str | None = None
    text: str = ""
    flow_m3s: float | None = None
    tolerance: float | None = None
    id: int | None = None  # the store's

    @property
    def title(self) -> str:
        return NOTE_TITLES[self.kind] + (f", {self.pump}" if self.pump else "")


@dataclass(frozen=True, slots=True)
class Measurement:
    """One pump's flow as found on site. `tolerance` is the half-width of its 95 % interval, as a share."""

    pump: str
    time: float
    flow_m3s: float
    tolerance: float
    kind: NoteKind
