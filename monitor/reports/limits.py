"""What an analysis leaves unknown or in doubt, and why."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

from monitor.analyzers.condition.capability import assess
from monitor.model.results import Analysis, Performance
from monitor.model.station import Station

_NOTES_SHOWN = 4
WITHHELD = (
    "Efficiency, and figures from the pump curve, are withheld because flow, head and power do not fit together. "
    "Check any doubts, the size of the wet well, and the scaling of the pressure and power signals."
)


def limits(station: Station, analysis: Analysis, totals: Iterable[Performance]) -> Iterator[str]:
    for items, noun in ((analysis.runs, "runs"), (analysis.intervals, "quarter hours")):
        for note, count in Counter(item.note for item in items if item.note).most_common(_NOTES_SHOWN):
            yield f"{count:,} of {len(items):,} {noun}: {note}"
    if any(map(efficiency_withheld, totals)):
        yield WITHHELD
    yield from _lacks(station)


def efficiency_withheld(total: Performance) -> bool:
    """All that it takes is known, but the estimator did not believe the outcome."""
    return None not in (total.flow_m3s, total.head_m, total.energy_kwh) and total.wire_to_water_efficiency is None


def _lacks(station: Station) -> Iterator[str]:
    """What the instruments cannot give, said once for the pumps that have it in common."""
    lacks: dict[str, list[str]] = {}
    additions: dict[str, list[str]] = {}
    capabilities = assess(station)
    for capability in capabilities:
        for lack in capability.lacks:
            lacks.setdefault(lack, []).append(capability.pump)
        if capability.lacks and capability.best_addition:
            additions.setdefault(f"Most useful addition: {capability.best_addition}", []).append(capability.pump)
    for sentence, pumps in (lacks | additions).items():
        yield sentence if len(pumps) == len(capabilities) else f"{', '.join(pumps)}: {sentence}"
