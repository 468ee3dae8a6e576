"""How far a connection has been read, and which spans of which stations are still owed."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass

from monitor.collectors.base import Archive
from monitor.config import Binding


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def by_station(
    bindings: Sequence[Binding], identity: object, place: Callable[[Binding], str]
) -> dict[str, list[Binding]]:
    """Each station's signals, under a key that changes if one is added, or is to be looked for elsewhere."""
    stations: dict[str, list[Binding]] = {}
    for binding in bindings:
        stations.setdefault(binding.station, []).append(binding)
    return {
        digest(identity, name, sorted((one.signal.tag, place(one)) for one in own)): own
        for name, own in stations.items()
    }


@dataclass(slots=True)
class Gap:
    start: float
    end: float
    stations: list[str]  # their keys
    is_first: bool  # it follows no outage: some of their signals had never been read
    is_begun: bool = False  # it is being read, so its span must stay as it is


class Progress:
    """A gap is kept before `until` moves past it, and shrinks only once stored, so a kill loses nothing."""

    def __init__(self, archive: Archive, stations: Sequence[str]) -> None:
        self._archive, self._stations = archive, list(stations)
        kept = archive.recall("progress") or {}
        present = set(stations)
        self._known: list[str] = [key for key in kept.get("stations", ()) if key in present]
        self.gaps = [Gap(**gap) for gap in kept.get("gaps", ())]
        for gap in self.gaps:
            gap.stations = [key for key in gap.stations if key in present]
        self.gaps = [gap for gap in self.gaps if gap.stations]
        self.since: float | None = kept.get("since")  # nothing earlier was ever wanted
        self.until: float | None = archive.recall("until") if self._known else None

    def resume(self, live_from: float, first_from: float, overlap: float = 0.0) -> None:
        """Reading goes on at `live_from`. What was missed before is owed; of a new station, all from `first_from`."""
        known = set(self._known)
        if known and self.until is not None and self.until < live_from:
            self.owe(self.until - overlap, live_from, self._known)
        if new := [key for key in self._stations if key not in known]:
            self.gaps.append(Gap(first_from, live_from, new, True))
            self._known, self.since = self._stations, min(first_from, self.since or first_from)
            self.save()
        if self.until is None or self.until < live_from:
            self.reached(live_from)

    def owe(self, start: float, end: float, stations: Sequence[str], is_first: bool = False) -> None:
        """Gaps that touch become one, so that a long outage or a flapping line makes no long list."""
        for gap in self.gaps:
            is_like = (gap.stations, gap.is_first) == (list(stations), is_first)
            if is_like and not gap.is_begun and gap.start <= start <= gap.end:
                gap.end = max(gap.end, end)
                break
        else:
            self.gaps.insert(0, Gap(start, end, list(stations), is_first))
        self.save()

    def reached(self, until: float) -> None:
        self._archive.keep("until", until)
        self.until = until

    def save(self) -> None:
        self.gaps = [gap for gap in self.gaps if gap.stations and (gap.start < gap.end or gap.is_first)]
        kept = {"stations": self._known, "since": self.since, "gaps": list(map(asdict, self.gaps))}
        self._archive.keep("progress", kept)
