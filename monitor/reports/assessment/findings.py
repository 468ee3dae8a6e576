"""What the assessment concludes, in sentences. Faults are the alarm rules' verdicts; nothing is diagnosed anew here."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from monitor.config import Config
from monitor.model.alarms import KINDS, Alarm
from monitor.model.display import show
from monitor.model.results import Analysis, PumpPeriod
from monitor.model.station import Station
from monitor.reports.labels import evidence, local_time, pump_name
from monitor.reports.pump_totals import PumpTotals
from monitor.reports.savings import Saving, by_repair, by_replacement

_RANK = {"high": 0, "medium": 1, "low": 2}
_WORTH_REPAIRING = 0.95  # of the catalogue's efficiency; above it, the loss is within what field instruments miss by
_WORTH_REPLACING = 0.85  # of the attainable efficiency
_SCOURING = 0.6  # m/s; solids settle in a force main that is slower


class Finding(NamedTuple):
    subject: str
    text: str
    abnormal: bool = False


def findings(
    station: Station, analysis: Analysis, pumps: Sequence[PumpTotals], span_s: float, config: Config
) -> Iterator[Finding]:
    """Faults first, the worst at the top."""
    yield from _faults(analysis.alarms, config)
    for pump in pumps:
        sentences = _of_pump(pump, span_s, station.energy_price, config) if pump.total.run_time_s else ["It never ran."]
        yield Finding(pump_name(pump.total.pump), " ".join(sentences))
    speeds = [run.force_main_velocity_ms for run in analysis.runs if run.force_main_velocity_ms is not None]
    if speeds and max(speeds) < _SCOURING:
        fastest, needed = (show(speed, "velocity", config.units) for speed in (max(speeds), _SCOURING))
        yield Finding("Force main", f"No run passed {fastest}. Solids settle below about {needed}.", True)
    for tag, drift in analysis.status.meter_drift.items() if analysis.status else ():
        side = "above" if drift > 0 else "below"
        yield Finding(f"Meter {tag}", f"It reads {abs(drift) * 100:.1f} % {side} what the wet well shows.")


def _faults(alarms: Sequence[Alarm], config: Config) -> Iterator[Finding]:
    if not alarms:
        yield Finding("Alarms", "None would have been raised.")
    counts = Counter((alarm.kind, alarm.pump) for alarm in alarms)
    latest = {(alarm.kind, alarm.pump): alarm for alarm in alarms}
    for key, alarm in sorted(latest.items(), key=lambda item: _RANK[item[1].priority]):
        times = f"Raised {counts[key]:,} times, last at" if counts[key] > 1 else "Raised at"
        ending = "and still standing at the end" if alarm.cleared is None else "and since cleared"
        subject = KINDS[alarm.kind].title + (f", {alarm.pump}" if alarm.pump else "")
        when = local_time(alarm.raised, config.timezone)
        yield Finding(subject, f"{evidence(alarm.kind, alarm.message)} {times} {when}, {ending}.", True)


def _of_pump(pump: PumpTotals, span_s: float, price: float | None, config: Config) -> Iterator[str]:
    total = pump.total
    yield _duty(total, config)
    shares = {"head": total.curve_head_share, "efficiency": total.curve_efficiency_share}
    if known := [f"{share * 100:.0f} % of the {name}" for name, share in shares.items() if share is not None]:
        yield f"It gives {' and '.join(known)} on its catalogue curve."
    if (trend := pump.capacity_trend) and trend.per_month < -max(trend.uncertainty, 0.01):
        yield f"It is losing {-trend.per_month * 100:.1f} ± {trend.uncertainty * 100:.1f} % a month."
    if (repair := by_repair(total, span_s, price)) and (total.curve_efficiency_share or 0) < _WORTH_REPAIRING:
        yield f"A repair would save about {_amount(repair, config)} a year."
    if (new := by_replacement(total, span_s, price)) and (total.optimization_rating or 1) < _WORTH_REPLACING:
        yield f"A new pump chosen for this duty would save about {_amount(new, config)} a year."


def _duty(total: PumpPeriod, config: Config) -> str:
    if total.flow_m3s is None:
        return "Its flow is unknown."
    text = f"It delivers {show(total.flow_m3s, 'flow', config.units)}"
    if total.head_m is not None:
        text += f" against {show(total.head_m, 'length', config.units)}"
    if total.bep_share is not None:
        text += f", which is {total.bep_share * 100:.0f} % of its best-efficiency (BEP) flow"
    return text + "."


def _amount(saving: Saving, config: Config) -> str:
    """To two digits, which is all that a year drawn from a short span can bear."""
    kwh, money = (f"{float(f'{value or 0:.2g}'):,.0f}" for value in saving)
    if saving.money is None:
        return f"{kwh} kWh"
    return f"{kwh} kWh ({money} {config.currency})" if config.currency else f"{kwh} kWh (costing {money})"
