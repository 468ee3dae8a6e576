"""Instruments that give nothing, give nonsense, or contradict the others."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import ClassVar, NamedTuple

import numpy as np

from monitor.alarms.condition import Condition, Site
from monitor.alarms.rules.base import Rule, View, read_twice
from monitor.alarms.watch.level import longest_gaps
from monitor.analyzers.arrays import NAN, Held
from monitor.analyzers.baselines import Measure, Normal
from monitor.analyzers.measure.gauges import LARGEST_ZERO_ERROR
from monitor.analyzers.pipeline import Analyzer
from monitor.analyzers.plant.pump import PumpModel
from monitor.analyzers.results.status import meter_drifts
from monitor.analyzers.signals import Track, Tracks
from monitor.model.display import show_duration
from monitor.model.readings import Floats, Mask
from monitor.model.roles import role_of

_METER_DRIFT = 0.1
_POLLS_IN_STEP = 10  # for so many, slow polls may keep step with the cycle and find the same level each time
_NEVER_HEARD = 3600.0
_NAMES = {"running": "run status", "flow": "flow meter", "level": "level sensor"}
_OVERDUE = 1.5  # times the longest of the latest waits between a signal's readings


class Verdict(NamedTuple):
    """What the other instruments say of one, in each slice."""

    seconds: Floats  # for which the slice counts
    contradicted: Mask
    why: Callable[[int], str]
    values: Mapping[str, Floats] = MappingProxyType({})


def _latest(track: Track, view: View) -> tuple[Mask, Mask]:
    """Per slice: whether a reading still holds at its end, and whether that one is bad."""
    rows = np.searchsorted(track.time, view.slices.end) - 1
    if not len(track.time):
        return rows >= 0, rows >= 0
    holds = (rows >= 0) & (track.expires[rows] >= view.slices.end)
    return holds, holds & np.isnan(track.value[rows])


def _may_pass(track: Track, view: View) -> Mask:
    """The slices in which the latest reading is a measurement's first bad one, and the next is not yet overdue."""
    rows = np.searchsorted(track.time, view.slices.end) - 1
    if len(track.time) < 2 or role_of(track.role).holds == "state":
        return np.zeros(len(rows), dtype=bool)
    first = (rows > 0) & np.isnan(track.value[rows]) & np.isfinite(track.value[rows - 1])
    if not first.any():
        return np.asarray(first)
    return np.asarray(first & (view.slices.end - track.time[rows] < _OVERDUE * longest_gaps(track, rows)))


def link_is_frozen(view: View) -> Mask:
    """One frozen signal may be its sensor's fault. Several at once are the link's."""
    together = sum((np.isfinite(since) for since in view.present.frozen.values()), np.zeros(len(view.time)))
    return np.isfinite(view.measured.link_frozen) & (together > 1)


class FrozenLink(Rule):
    """A master or a gateway that has lost its station, and goes on answering with the last values."""

    kind = "comms_lost"

    def subject(self) -> str:
        return "frozen"

    def check(self, view: View) -> None:
        bad, frozen_for = link_is_frozen(view), view.slices.end - view.measured.link_frozen

        def message(row: int) -> str:
            return (
                f"Communications lost. Every signal has repeated its last value for {show_duration(frozen_for[row])}, "
                "so no other alarm can be raised. Check the station's power, its radio or modem, and the gateway."
            )

        self.scan(view, view.seconds, bad, np.isnan(frozen_for), message, 120, values={"unchanged_for_s": frozen_for})


class SensorFault(Rule):
    """One condition a signal, whatever is wrong with it."""

    kind = "sensor_fault"
    KEPT: ClassVar[tuple[str, ...]] = ("conditions", "friction")

    def __init__(self, site: Site, tracks: Tracks, analyzer: Analyzer, pump: PumpModel) -> None:
        self.site, self.tracks, self.analyzer, self.show = site, tracks, analyzer, site.show
        signals = list(site.station.all_signals())
        self.owners = [None if owner is None else site.station.pumps.index(owner) for owner, _, _ in signals]
        self.conditions = [Condition(site, self.kind, owner, signal.tag) for owner, _, signal in signals]
        self.friction = Normal(analyzer.baselines, "", "friction", 15, Measure(self.header_measure().scale))

    def check(self, view: View) -> None:
        for track, owner, condition in zip(self.tracks.all, self.owners, self.conditions, strict=True):
            verdict = self._contradiction(view, track, owner)
            if (
                verdict
                or track.signal.tag in view.present.frozen
                or condition.standing
                or condition.wrong
                or np.isnan(track.value).any()
            ):
                stands = self._scan(view, track, condition, verdict)
                view.note("header" if track.role == "discharge_pressure" else self.kind, owner, stands)

    def _scan(self, view: View, track: Track, condition: Condition, verdict: Verdict | None) -> Mask:
        holds, unreadable = _latest(track, view)
        weight, contradicted, why, values = verdict or Verdict(view.seconds * holds, unreadable, str)

        frozen_for = view.slices.end - view.present.frozen.get(track.signal.tag, NAN)
        frozen = np.isfinite(frozen_for)

        def message(row: int) -> str:
            name = _NAMES.get(track.role, track.role.replace("_", " ") + " signal")
            reason = f"has repeated one value for {show_duration(frozen_for[row])}" if frozen[row] else why(row)
            reason = "gives only bad or out-of-range readings" if unreadable[row] else reason
            advice = "Check the sensor for fouling, then its wiring and scaling."
            if frozen[row] and np.isfinite(view.measured.link_frozen[row]):
                advice = f"No other signal has changed either, so check the station's radio or modem too. {advice}"
            return f"Instrument fault. The {name} {track.signal.tag} {reason}. {advice}"

        bad = unreadable | contradicted | frozen
        weight = np.where(unreadable | frozen, view.seconds, weight)
        weight = np.where(link_is_frozen(view) | _may_pass(track, view), 0.0, weight)
        values = {**values, "unchanged_for_s": np.fmax(frozen_for, values.get("unchanged_for_s", NAN))}
        return condition.scan(view.time, weight, bad, ~bad, message, clear_after=900, forget_after=120, values=values)

    def _contradiction(self, view: View, track: Track, owner: int | None) -> Verdict | None:
        pressures = view.measured.pressures
        if track.role == "level":
            return self._level(view)
        if track.role == "suction_pressure" and owner is not None and "level" in self.tracks.station:
            error = pressures.gauge_error[:, owner]
            off = np.abs(error) > LARGEST_ZERO_ERROR
            off &= ~(np.abs(self._common_error(view)) > LARGEST_ZERO_ERROR)
            return Verdict(
                view.seconds * np.isfinite(error),
                off,
                lambda row: f"differs from the level by {self.show(abs(error[row]), 'length')} with its pump at rest",
                {"difference_m": np.abs(error)},
            )
        if track.role == "discharge_pressure" and owner is None:
            friction = np.where((view.count > 0) & view.settled, pressures.header - pressures.static, NAN)
            share = np.abs(friction) / self.friction(np.where(friction > 0.3, friction, NAN))
            judged = np.isfinite(share) & (view.present.outlook.rising < 0)
            return Verdict(
                3 * view.seconds * judged,
                judged & (share < 0.02),
                lambda row: "does not rise while the well is pumped down",
                {"head_rise_m": friction},
            )
        if track.role == "running" and owner is not None:
            return self._status(view, owner)
        return self._meter(view, track, owner) if track.role == "flow" else None

    def _status(self, view: View, owner: int) -> Verdict | None:
        own, running = self.tracks.pumps[owner], view.slices.running[:, owner]
        load = own.get("power") or own.get("current")
        if load is None:
            return None
        draws = (view.measured.motors.drawing[:, owner] == 1) & view.settled & np.isfinite(running)
        draws &= self.whole_periods(view, owner) & read_twice(load, view)
        explained = bool(view.doubts & {"crossed_signals", "inverted_status"})
        stopped = (running == 0) & (not explained)
        return Verdict(3 * view.seconds * draws, stopped, lambda row: f"says stopped while the motor draws {load.role}")

    def _common_error(self, view: View) -> Floats:
        """Where two or more idle suction gauges agree with each other, how far they are from the level sensor."""
        errors = view.measured.pressures.gauge_error
        low, high = np.fmin.reduce(errors, axis=1), np.fmax.reduce(errors, axis=1)
        return np.where(
            (np.isfinite(errors).sum(axis=1) > 1) & (high - low < LARGEST_ZERO_ERROR), (low + high) / 2, NAN
        )

    def _level(self, view: View) -> Verdict:
        stuck_for, error = view.slices.end - view.measured.levels.stuck_since, self._common_error(view)
        stuck = stuck_for > _POLLS_IN_STEP * view.present.known.well.sampling.level
        outvoted = np.abs(error) > LARGEST_ZERO_ERROR
        one_gauge = np.isfinite(view.measured.pressures.gauge_error).any(axis=1) & np.isnan(error)
        says = stuck | (
            np.isfinite(view.measured.levels.level) & ~(one_gauge & (len(self.analyzer.instruments.gauges.gauged) > 1))
        )

        def why(row: int) -> str:
            if stuck[row]:
                return "does not move while the pumps cycle, so a high level would go unseen"
            return f"differs by {self.show(abs(error[row]), 'length')} from the suction gauges, which agree"

        values = {"unchanged_for_s": stuck_for, "difference_m": np.abs(error)}
        return Verdict(view.seconds * says, stuck | outvoted, why, values)

    def _meter(self, view: View, track: Track, owner: int | None) -> Verdict:
        meters = view.measured.meters
        drift = meter_drifts(self.site.station, self.analyzer.estimator, view.present.known)[track.signal.tag]
        reading = meters.station if owner is None else meters.pump[:, owner]
        flow = view.flows.total if owner is None else view.flows.flow[:, owner]
        pumping = (flow > 0) & view.settled & _latest(track, view)[0]
        dead = np.isnan(reading) & (view.present.outlook.rising < 0)
        # With few readings in a run, the well's own tests move by more than a meter drifts.
        drifted = (abs(drift) > _METER_DRIFT + view.capacity.misreading[:, 0]) & ("slow_sampling" not in view.doubts)

        def why(row: int) -> str:
            if dead[row]:
                return "reads nothing while the well is pumped down"
            return f"reads {self.show(1 + drift, 'share')} of the flow that the drawdown shows"

        says, values = pumping & (dead | np.isfinite(reading)), {"meter_reading_m3s": reading, "flow_m3s": flow}
        return Verdict(view.seconds * says, pumping & (dead | drifted), why, values)


class SomeSilent(Rule):
    """One alarm for all the signals that have stopped while others still arrive."""

    kind = "comms_lost"
    KEPT: ClassVar[tuple[str, ...]] = ("condition", "began")

    def subject(self) -> str:
        return "some signals"

    def forget(self) -> None:
        self.began = Held()

    def check(self, view: View) -> None:
        end, tracks = view.slices.end, self.tracks.all
        if np.isnan(self.began.last):
            self.began.last = float(view.slices.start[0])
        silent = np.zeros((len(tracks), len(end)), dtype=bool)
        heard = np.zeros(len(end), dtype=bool)
        for row, track in zip(silent, tracks, strict=True):
            row[:] = end - self.began.last > _NEVER_HEARD
            if len(track.time):
                latest = track.time.searchsorted(end) - 1
                np.less(track.expires[latest], end, out=row, where=latest >= 0)
                heard |= (latest >= 0) & (track.time[latest] >= view.slices.start)
        bad = np.asarray(silent.any(axis=0))

        def message(row: int) -> str:
            tags = [track.signal.tag for track, quiet in zip(tracks, silent[:, row], strict=True) if quiet]
            listed = ", ".join(tags[:6]) + (f" and {len(tags) - 6} more" if len(tags) > 6 else "")
            return (
                f"Communications lost with some signals. No readings arrive from {listed}. "
                "Check the device, address or topic that they come from."
            )

        self.scan(
            view,
            view.seconds * heard,
            bad,
            ~bad,
            message,
            300,
            values={"silent_signals": silent.sum(axis=0, dtype=float)},
        )
