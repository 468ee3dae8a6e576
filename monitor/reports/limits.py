"""What an analysis leaves unknown or in doubt, and why."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from monitor.analyzers.condition.capability import assess
from monitor.model.results import Analysis
from monitor.model.station import Station

_NOTES_SHOWN = 4


def limits(station: Station, analysis: Analysis) -> Iterator[str]:
    for items, noun in ((analysis.runs, "runs"), (analysis.intervals, "quarter hours")):
        for note, count in Counter(item.note for item in items if item.note).most_common(_NOTES_SHOWN):
            yield f"{count:,} of {len(items):,} {noun}: {note}"
    yield from _lacks(station)


def _lacks(station: Station) -> Iterator[str]:
    """What the instruments cannot give, said once for the pumps that have it in common."""
    lacks: dict[str, list[str]] = {}
    additions: dict[str, list[str]] = {}
    capabilities = assess(station)
    for capability in capabilities:
        for lack in capability.lacks:
            lacks.setdefault(lack, []).append(capability.pump)
        if capability.lacks and capability.best_addition:
            additions.setdefault(f"Would add the most: {capability.best_addition}", []).append(capability.pump)
    for sentence, pumps in (lacks | additions).items():
        yield sentence if len(pumps) == len(capabilities) else f"{', '.join(pumps)}: {sentence}"
