"""What the assessment concludes, in sentences. Faults are the alarm rules' verdicts; nothing is diagnosed anew here."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from monitor.config import Config
from monitor.model.alarms import KINDS, Alarm
from monitor.model.catchment import SCOUR_VELOCITY_MS
from monitor.model.display import show
from monitor.model.results import Analysis, PumpPeriod
from monitor.reports.catchment_text import over_firm_sentence
from monitor.reports.doubts import drift_text
from monitor.reports.labels import evidence, local_time, pump_name
from monitor.reports.pump_totals import PumpTotals
from monitor.reports.savings import worded

_RANK = {"high": 0, "medium": 1, "low": 2}
_WORTH_REPAIRING = 0.95  # of the catalogue's efficiency; above it, the loss is within what field instruments miss by
_WORTH_REPLACING = 0.85  # of the attainable efficiency
_CHANGED = 0.1  # of the flow; level and the other pumps move it by less


class Finding(NamedTuple):
    subject: str
    text: str
    abnormal: bool = False


def findings(analysis: Analysis, pumps: Sequence[PumpTotals], config: Config) -> Iterator[Finding]:
    """Faults first, the worst at the top."""
    yield from _faults(analysis.alarms, config)
    capacity = analysis.findings.capacity
    if capacity and capacity.over_firm_s:
        yield Finding("Capacity", over_firm_sentence(capacity), True)
    for pump in pumps:
        sentences = _of_pump(pump, config) if pump.total.run_time_s else ["It never ran."]
        yield Finding(pump_name(pump.total.pump), " ".join(sentences))
    speeds = [run.force_main_velocity_ms for run in analysis.runs if run.force_main_velocity_ms is not None]
    if speeds and max(speeds) < SCOUR_VELOCITY_MS:
        fastest, needed = (show(speed, "velocity", config.units) for speed in (max(speeds), SCOUR_VELOCITY_MS))
        yield Finding("Force main", f"No run exceeded {fastest}. Solids settle below about {needed}.", True)
    for tag, drift in analysis.status.meter_drift.items() if analysis.status else ():
        yield Finding(f"Meter {tag}", f"It {drift_text(drift)}.")


def _faults(alarms: Sequence[Alarm], config: Config) -> Iterator[Finding]:
    if not alarms:
        yield Finding("Alarms", "None would have been raised.")
    counts = Counter((alarm.kind, alarm.pump) for alarm in alarms)
    latest = {(alarm.kind, alarm.pump): alarm for alarm in alarms}
    for key, alarm in sorted(latest.items(), key=lambda item: _RANK[item[1].priority]):
        times = f"Raised {counts[key]:,} times, last at" if counts[key] > 1 else "Raised at"
        ending = "and still active at the end" if alarm.cleared is None else "and since cleared"
        subject = KINDS[alarm.kind].title + (f", {alarm.pump}" if alarm.pump else "")
        when = local_time(alarm.raised, config.timezone)
        yield Finding(subject, f"{evidence(alarm.kind, alarm.message)} {times} {when}, {ending}.", True)


def _of_pump(pump: PumpTotals, config: Config) -> Iterator[str]:
    """A pump that has changed is described as it is at the end, since its mean was never true."""
    total, first, last = pump.total, pump.at_first, pump.at_end
    if first and last and (_has_changed(first, last) or _has_changed(total, last)):
        yield f"At the end it delivers {_duty(last, config)}. At first it delivered {_duty(first, config)}."
        yield f"Its mean flow over the whole period is {show(total.flow_m3s, 'flow', config.units)}."
        total = last
    else:
        yield "Its flow is unknown." if total.flow_m3s is None else f"It delivers {_duty(total, config)}."
    shares = {"head": total.curve_head_share, "efficiency": total.curve_efficiency_share}
    if known := [f"{share * 100:.0f} % of the {name}" for name, share in shares.items() if share is not None]:
        yield f"It gives {' and '.join(known)} on its catalogue curve."
    if (trend := pump.capacity_trend) and trend.per_month < -max(trend.uncertainty, 0.01):
        yield f"It is losing {-trend.per_month * 100:.1f} ± {trend.uncertainty * 100:.1f} % a month."
    if pump.by_repair and (pump.total.curve_efficiency_share or 0) < _WORTH_REPAIRING:
        yield f"A repair would save about {worded(pump.by_repair, config.currency)} a year."
    if pump.by_replacement and (pump.total.optimization_rating or 1) < _WORTH_REPLACING:
        yield f"A new pump chosen for this duty would save about {worded(pump.by_replacement, config.currency)} a year."


def _has_changed(first: PumpPeriod, last: PumpPeriod) -> bool:
    if first.flow_m3s is None or last.flow_m3s is None:
        return False
    return abs(last.flow_m3s - first.flow_m3s) > _CHANGED * max(first.flow_m3s, last.flow_m3s)


def _duty(total: PumpPeriod, config: Config) -> str:
    text = show(total.flow_m3s, "flow", config.units)
    if total.head_m is not None:
        text += f" against {show(total.head_m, 'length', config.units)}"
    if total.bep_share is not None:
        text += f", which is {total.bep_share * 100:.0f} % of its best-efficiency (BEP) flow"
    return text
