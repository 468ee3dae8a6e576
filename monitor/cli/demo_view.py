"""What the demo prints: the store's results beside the simulator's truth."""

from __future__ import annotations

import textwrap
import time
from collections.abc import Iterator, Sequence

from monitor.model.display import UnitSystem, display_unit, number, show, show_duration
from monitor.model.readings import Reading
from monitor.model.results import Run
from monitor.model.station import Pump, Signal
from monitor.reports.columns import columns
from monitor.reports.labels import evidence
from monitor.simulator.inflow import DAY
from monitor.simulator.live import LiveStation
from monitor.simulator.truth import TrueRun
from monitor.store import Store
from monitor.store.alarms import list_alarms

_UNKNOWN = "-"


class View:
    def __init__(self, stations: Sequence[LiveStation], store: Store, units: UnitSystem) -> None:
        self._stations, self._store, self._units = stations, store, units
        self._names = {live.station.id: live.station.name or live.station.id for live in stations}

    def lines(self, width: int) -> list[str]:
        now = time.time()
        flow, length = (display_unit(quantity, self._units)[0] for quantity in ("flow", "length"))
        rows = [
            ["", "", "", f"Flow, {flow}", "", "Wire-to-water", "", f"NPSH, {length}"],
            ["Station", "Level", "Pump", "inferred", "true", "inferred", "true", "has/needs"],
        ]
        for live in self._stations:
            rows += self._rows(live, now)
        legend = "Flow, wire-to-water efficiency and NPSH are those of each pump's last run."
        return [
            *columns(rows, "<><>>>>>"),
            *textwrap.wrap(legend, width),
            "",
            *self._events(now),
            "",
            *self._alarms(now, width),
        ]

    def _events(self, now: float) -> Iterator[str]:
        units, storms = self._units, []
        for live in self._stations:
            found, name = self._store.findings.of(live.station.id), self._names[live.station.id]
            storms += [(name, event) for event in found.rain_events[-1:]]
            for spill in found.spills:
                volume, doubt = (show(each, "volume", units) for each in (spill.volume_m3, spill.volume_uncertainty_m3))
                lasted, ago = show_duration(spill.duration_s), show_duration(now - spill.start)
                yield f"SPILL {name}: {volume} ± {doubt} in {lasted}, {ago} ago"
        if storms:
            rain, ago = show(storms[0][1].rain_m, "rain", units), show_duration(now - storms[0][1].start)
            shares = ", ".join(f"{name} {_percent(event.r_value)}" for name, event in storms)
            yield f"STORM of {rain}, {ago} ago. R, the share that reached the sewers:"
            yield f"  {shares}"

    def _rows(self, live: LiveStation, now: float) -> Iterator[list[str]]:
        station, truth = live.station, live.true_runs()
        latest = self._store.readings.latest(station.id)
        runs = [run for run in self._store.results.runs(station.id, now - DAY) if run.end and run.flow_m3s]
        lead = [self._names[station.id], show(_value(latest, station.signals["level"]), "length", self._units)]
        for pump in station.pumps:
            state = "on" if _value(latest, pump.signals["running"]) else "off"
            yield [*lead, f"{pump.id} {state}", *self._results(*_last_run(pump, runs, truth))]
            lead = ["", ""]

    def _results(self, run: Run | None, true: TrueRun | None) -> list[str]:
        if run is None or true is None:
            return [_UNKNOWN] * 5
        flow = f"{self._number(run.flow_m3s, 'flow')} ± {self._uncertainty(run)}"
        efficiencies = (_percent(each.wire_to_water_efficiency) for each in (run, true))
        npsh = f"{self._number(run.npsha_min_m, 'length')}/{self._number(run.npshr_m, 'length')}"
        return [flow, self._number(true.flow_m3s, "flow"), *efficiencies, npsh if run.npshr_m else _UNKNOWN]

    def _uncertainty(self, run: Run) -> str:
        """To as many decimals as the flow has."""
        decimals = len(self._number(run.flow_m3s, "flow").partition(".")[2])
        return f"{(run.flow_uncertainty_m3s or 0) / display_unit('flow', self._units)[1]:,.{decimals}f}"

    def _number(self, value: float | None, quantity: str) -> str:
        return _UNKNOWN if value is None else number(value / display_unit(quantity, self._units)[1])

    def _alarms(self, now: float, width: int) -> Iterator[str]:
        with self._store.read() as connection:
            alarms = list_alarms(connection, now, standing=True)
        if not alarms:
            yield "No alarms."
        for alarm in sorted(alarms, key=lambda alarm: (alarm.priority != "high", -alarm.raised)):
            place = " ".join(filter(None, (self._names.get(alarm.station), alarm.pump))) or "Wetwell"
            yield f"ALARM {place}: {alarm.title}, for {show_duration(now - alarm.raised)} ({alarm.priority} priority)"
            if alarm.priority == "high" or not alarm.station:
                yield from textwrap.wrap(
                    evidence(alarm.kind, alarm.message), width, initial_indent="  ", subsequent_indent="  "
                )


def _value(latest: dict[str, Reading], signal: Signal) -> float | None:
    reading = latest.get(signal.tag)
    return None if reading is None else reading.value * signal.gain + signal.offset


def _last_run(pump: Pump, runs: Sequence[Run], truth: Sequence[TrueRun]) -> tuple[Run | None, TrueRun | None]:
    """The latest run that the analysis has found, with the true run that spans its middle."""
    run = next((run for run in reversed(runs) if run.pump == pump.id), None)
    if run is None or run.end is None:
        return None, None
    middle = (run.start + run.end) / 2
    return run, next((true for true in truth if true.pump == pump.id and true.start < middle < true.end), None)


def _percent(share: float | None) -> str:
    return _UNKNOWN if share is None else f"{100 * share:.1f} %"
