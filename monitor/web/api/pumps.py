"""One pump's health over a span."""

from __future__ import annotations

from dataclasses import dataclass

from monitor.analyzers.condition.capability import assess
from monitor.analyzers.results.summary import Trend, capacity_trend, combine, yearly_shortfall
from monitor.model.results import Interval, PumpPeriod, Run
from monitor.reports.limits import WITHHELD, efficiency_withheld
from monitor.reports.pump_plots import PumpPlots, pump_plots
from monitor.reports.pump_state import stored_state
from monitor.reports.savings import by_repair
from monitor.web.api.endpoint import Call
from monitor.web.api.spans import SpanQuery, periods, runs_touching
from monitor.web.errors import Refusal

_UNRECOGNISED = "-"
_LATEST_RUNS = 40


@dataclass(slots=True, kw_only=True)
class PumpHealth:
    """`runs` are the latest of the span, the latest first. `lacks` says what its instruments cannot tell.

    If `daily`, the plots' points are days. If not `complete`, the earlier days are still being gathered: ask again.
    `at_first` and `at_end` are each over half an hour of running.
    """

    pump: str | None
    start: float
    end: float
    daily: bool
    complete: bool
    total: PumpPeriod | None
    at_first: PumpPeriod | None
    at_end: PumpPeriod | None
    yearly_repair_kwh: float | None
    yearly_repair_cost: float | None
    capacity_trend: Trend | None
    yearly_shortfall_kwh: float | None
    yearly_shortfall_cost: float | None
    plots: PumpPlots
    runs: list[Run]
    lacks: list[str]
    best_addition: str | None


def get_pump(call: Call, station: str, pump: str, query: SpanQuery) -> PumpHealth:
    """A pump's totals, curves, measured points and latest runs.

    The pump `-` stands for the runs of which nothing says which pump ran.
    """
    model = call.fleet.station(station)
    name = next((each.id for each in model.pumps if each.id == pump), None)
    if name is None and pump != _UNRECOGNISED:
        raise Refusal(404, f"{call.fleet.name_of(station)} has no pump {pump!r}.")
    start, end = query.bounds(call.now)
    found = periods(call, station, start, end)
    own = [(each, part) for each in found.intervals for part in each.pumps if part.pump == name]
    runs = runs_touching(call, station, name, own[-1][0].start if found.daily and own else start, end)
    total = combine([part for _, part in own]) if own else None
    energy, cost = (total and yearly_shortfall(total, found.known_s, model.energy_price)) or (None, None)
    repair = total and by_repair(total, found.known_s, model.energy_price)
    at_first, at_end = _states(call, station, name, [each for each, _ in own])
    capability = next((each for each in assess(model) if each.pump == name), None)
    return PumpHealth(
        pump=name,
        start=start,
        end=end,
        daily=found.daily,
        complete=found.complete,
        total=total,
        at_first=at_first,
        at_end=at_end,
        yearly_repair_kwh=repair.kwh if repair else None,
        yearly_repair_cost=repair.money if repair else None,
        capacity_trend=capacity_trend([_as_run(*each) for each in own] if found.daily else runs),
        yearly_shortfall_kwh=energy,
        yearly_shortfall_cost=cost,
        plots=pump_plots(model, name, [] if found.daily else runs, call.store.results.status(station), found.intervals),
        runs=runs[-_LATEST_RUNS:][::-1],
        lacks=[WITHHELD] * bool(total and efficiency_withheld(total)) + (capability.lacks if capability else []),
        best_addition=capability.best_addition if capability else None,
    )


def _states(call: Call, station: str, pump: str | None, ran: list[Interval]) -> list[PumpPeriod | None]:
    if not ran:
        return [None, None]
    start, end = ran[0].start, ran[-1].start + ran[-1].duration_s
    return [stored_state(call.store.results, station, pump, *span) for span in ((start, end), (end, start))]


def _as_run(day: Interval, part: PumpPeriod) -> Run:
    return Run(
        pump=part.pump,
        start=day.start,
        end=day.start + day.duration_s,
        flow_m3s=part.flow_m3s,
        speed_share=part.speed_share,
        curve_head_share=part.curve_head_share,
    )
