"""The water balance of the well over a span of time: what it stores is what came in, less what was pumped.

Given an estimate of the pumped flow, the balance says how far each run departs from it, when each pump truly started
and stopped, and what came in. It is generalized least squares on the level's bends, with heavy tails for slugs of
inflow, false echoes and pumps that fail.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import cumulative, divide, median, otherwise, spans
from monitor.analyzers.plant.well import Well
from monitor.analyzers.runs.slices import MINUTE, Slices
from monitor.analyzers.well import sensor, slugs
from monitor.analyzers.well.bends import Bends, Disturbances, Factor, Variances
from monitor.analyzers.well.model import SLOW_POLL, SLUGS, Noise, Response, WellModel
from monitor.analyzers.well.phases import Phases
from monitor.analyzers.well.points import Points, usable_points
from monitor.analyzers.well.probes import Probes, lateness
from monitor.model.readings import Floats

HOUR = 3600.0
_SWITCH_LAG = 1.0  # seconds from the water's reaching a float to the pump's status
_SET_POINT = 0.005  # m; how well a float repeats itself
_EDGE_TIME = 0.7  # seconds by which the ramps of two starts or stops differ
_CORNER = 0.25  # of half a poll: how well the level can place an edge, where a ramp rounds it
_CLEAR_OF_SLUGS = 15.0  # seconds on each side of an edge. A change of rate so close to it is the pump's
_SLUG_RAMP = 30.0  # seconds; about half the time in which a slug rises or falls, once a sewer has rounded it
_SMALL_SLUG = 0.05  # of the pumps' flow
_MOST_CHURN = 0.08  # of the flow; more would let a draw say nothing at all
_SWAP_TIME = 20.0  # seconds of one pump's flow, about the length of a drive's ramp
_SEWER_ERROR = 0.5  # of the volume
_TREND = 1800.0  # seconds on each side over which the inflow is averaged, to scale its wander
_LEAST_INFLOW = 0.05  # of the pumped flow; inflow wanders even when there is next to none
_UNMAPPED_WANDER = 30.0  # times the usual variance, as the sewer takes or gives back an unknown share of the inflow
_OPEN_MIND = 0.3  # of a run's flow or volume: how far it may depart from the estimate before anything is called a slug
_BACKFLOW_SCATTER = 0.2  # of the usual backflow, from stop to stop
_OUTLIER = 3.5  # standard deviations
_FALSE_ECHO = 2.5  # standard deviations, past which a point's weight falls
_UNSEEN_DRAW = 8.0  # standard deviations by which the level must fall in one interval to show a run between two polls
_ANY_SLUG = 3.0  # times the pumps' flow; less would let the many intervals with a slug outweigh the few without
_SOME_SLUG = 0.3  # of its flow: the deviation of an interval's inflow, where it is not known which have one
_SLUG_PASSES = 3  # each sharpens the slugs; more changes the flows by under 0.1 %
_NEARLY = 0.02  # of a run's flow: too little to make an outlier of it, or to move one of its edges


class Pumping(NamedTuple):
    """The estimate that the balance starts from, for each slice."""

    flow: Floats  # of all pumps together
    scatter: Floats  # by how much a run's true flow may differ from it by chance
    pumps: Floats  # how many move water
    rated: Floats  # what it would be if every running pump moved water
    backflow: Floats  # m³ that follow a stop at its start


class Balance:
    def __init__(self, well: Well, model: WellModel, slices: Slices, points: Points, pumping: Pumping) -> None:
        """Raises `TooFewPoints` if there is nothing to balance."""
        self.well, self.model, self.slices = well, model, slices
        self.phases = phases = Phases.of(slices, pumping.flow, pumping.pumps)
        self.flow = np.where(phases.known[phases.of_slice], pumping.flow, 0.0)
        self.backflow = np.where(phases.rests, pumping.backflow[phases.first], 0.0)
        self.points = points = usable_points(points, phases, model.response.averaging)
        phase = np.searchsorted(phases.edges, points.time, "right") - 1
        self.stretch = (~phases.joined).cumsum()[phase]
        self.bends = Bends(points.time, np.diff(self.stretch) == 0)
        self.area, self.volume = model.area(well, points.level), model.volume(well, points.level)

        self.mean_flow = phases.mean(slices, self.flow)
        self.jump = np.where(phases.joined, np.diff(self.mean_flow, prepend=0.0), 0.0)
        unmapped = model.unmapped(well, points.level)
        near = np.clip(np.searchsorted(points.time, phases.edges[:-1]), 1, len(points) - 1)
        # Set points may stand in for a failed sensor, but they are not where the sensor would have put them.
        stated = (points.readings == 0) & (model.sampling.level > 0) & (not model.sampling.sparse)
        edge_unmapped = (unmapped | stated)[near] | (unmapped | stated)[near - 1]
        self._sharp_slugs = model.slugs > SLUGS and not model.blurred_slug
        self.probes = Probes.choose(phases, points.time, edge_unmapped, self._sharp_slugs)
        self._unmapped = unmapped[1:] | unmapped[:-1]
        rated, scatter = (phases.mean(slices, otherwise(each, 0.0)) for each in (pumping.rated, pumping.scatter))
        self.size, self._usual = self._sizes(rated, scatter)
        # A flow that changes from run to run changes within a run too, by about as much from minute to minute.
        # Where slugs come, such a change cannot be told from one of them, and they are the likelier cause.
        churn = np.interp(
            points.time,
            phases.edges,
            cumulative(np.minimum(scatter, _MOST_CHURN * rated) ** 2 * phases.seconds * MINUTE),
        )
        self._churn = np.diff(churn) * self.bends.linked * (model.slugs <= SLUGS)

        self._information: Floats | None = None
        self.shifts = np.zeros(len(phases.first))  # of each edge, within what its polls allow
        self._place()
        self._scale()
        self._excess = Variances(*map(np.zeros, (len(points), len(points) - 1, len(points) - 1, len(self.probes))))
        self._aside = self._slug_variance()
        self._free_unseen_draws()
        self._settle()

    def moments(self, response: Response) -> Floats:
        """For each point, the moments of the pumps' history that it shows."""
        read = self.points.readings > 0
        spread = sensor.blur(response.averaging, self.model.noise.jitter)
        return self.points.time[:, None] + np.where(read[:, None], spread - response.delay, -_SWITCH_LAG)

    def edges(self, response: Response, shifts: Floats | None = None) -> Floats:
        """How much later than its status each edge took effect."""
        return self.phases.bounded(
            (self.shifts if shifts is None else shifts) + response.start_loss * self.phases.starts
        )

    def shown(self, flows: Floats, response: Response | None = None, shifts: Floats | None = None) -> Floats:
        """The volume pumped by each point as the level would show it, for each column of the slices' flows."""
        response = response or self.model.response
        knots = self.phases.knots(self.slices, self.edges(response, shifts))
        shown = sensor.shown_volume(knots, flows, self.moments(response), response.damping)
        if response.damping and (stated := self.points.readings == 0).any():
            shown[stated] = sensor.shown_volume(knots, flows, self.moments(response)[stated], 0.0)
        return shown

    def drained(self, volumes: Floats, time_constant: float) -> Floats:
        """The backflow by each point, given its volume after each edge."""
        response = self.model.response
        stops = np.flatnonzero(volumes)
        if not len(stops):
            return np.zeros(len(self.points))
        times, moments = (self.phases.edges[:-1] + self.shifts)[stops], self.moments(response)
        last = np.maximum(np.searchsorted(times, moments, "right") - 1, 0)
        share = sensor.drained(moments - times[last], time_constant + response.damping)
        return np.asarray((cumulative(volumes[stops])[last] + volumes[stops][last] * share).mean(axis=1))

    def weigh(self, flows: Floats) -> Floats:
        """What each probe would measure, if each column of the slices' flows were all that was pumped."""
        used = np.flatnonzero(np.ones(len(flows), dtype=bool) @ (flows != 0))
        measured = np.zeros((len(self.probes), flows.shape[1]))
        if len(used):
            weighted = self.factor.solve(self.bends.of(-self.shown(flows.take(used, axis=1))))
            measured[:, used] = np.transpose([self.effects.pull(each) for each in weighted.T])
        return divide(measured, self.information[:, None])

    @property
    def intervals(self) -> slugs.Intervals:
        response = self.model.response
        return slugs.Intervals.of(self.moments(response).mean(axis=1), self.phases, response.averaging)

    @property
    def pump_flow(self) -> float:
        """What a usual start adds."""
        return median(np.abs(self.jump[self.phases.joined]), 0.0)

    @property
    def information(self) -> Floats:
        if self._information is None:
            self._information = self.factor.information(self.effects)
        return self._information

    @property
    def pull(self) -> Floats:
        """Each probe's best departure, over its variance."""
        return self.effects.pull(self.weighted)

    @property
    def departure(self) -> Floats:
        """What each probe measures, less the estimate. It leans on the other runs, but not on its own."""
        return divide(self.pull, self.information)

    @property
    def error(self) -> Floats:
        """The standard deviation with which each probe measures."""
        total = divide(1.0, self.information)
        return np.sqrt(np.maximum(total - self.variances.effect, 1e-4 * total))

    @property
    def edge_steps(self) -> Floats:
        """For each interval, the variance of the volume pumped in it, for the times of its starts and stops."""
        return np.bincount(self._edge_interval, self.jump**2 * self._edge_variance, len(self.points) - 1).astype(float)

    @property
    def unseen(self) -> Floats:
        """For each interval, the volume of a run that began and ended between two polls of the status."""
        return np.maximum(-self._excess.step * self.found.step, 0.0)

    @property
    def churned(self) -> Floats:
        """For each interval, the volume pumped beyond the run's mean flow."""
        return -self._churn * self.found.step

    @property
    def smooth_volume(self) -> Floats:
        """The well's content at each point, without the reading's noise."""
        return self.volume - self.variances.point * self.found.point

    def solve(self, noise: Noise | None = None, small_slugs: bool = True) -> None:
        """With the tails as they stand."""
        noise = noise or self.model.noise
        sudden = self._excess.wander
        if not small_slugs:
            sudden = sudden * (self._unmapped | (sudden > (_SMALL_SLUG * self._largest[1:]) ** 2))
        totals = {
            "point": self._fixed.point + self._excess.point,
            "step": self._fixed.step + self._excess.step + self._churn + self._aside,
            "wander": sudden + self._storm,
        }
        for name, (moves, variance) in self.parts.items():
            totals[moves] += getattr(noise, name) ** 2 * variance
        self.variances = Variances(**totals, effect=self._usual**2 + self._excess.effect)
        self.factor = Factor(self.bends.covariance(self.variances, self.effects, self._edge_band))
        self._information = None
        self._weight()

    def follow(self, flow: Floats, backflow: Floats) -> bool:
        """Start from this estimate instead, if it is so near the first that the edges and the tails still stand."""
        phases = self.phases
        if (np.isfinite(flow + self.slices.count) != phases.known[phases.of_slice]).any():
            return False
        flow = np.where(phases.known[phases.of_slice], flow, 0.0)
        by_phase = phases.mean(self.slices, flow), np.where(phases.rests, backflow[phases.first], 0.0)
        if not np.allclose(by_phase, (self.mean_flow, self.backflow), _NEARLY, 0.0):
            return False
        self.flow, (self.mean_flow, self.backflow) = flow, by_phase
        self._tally()
        self._weight()
        self._retime(place=False)
        return True

    def _tally(self) -> None:
        self.pumped = self.shown(self.flow[:, None])[:, 0]
        self.arrived = self.volume + self.pumped - self.drained(self.backflow, self.model.response.backflow_time)
        # An edge's error is still measured from its poll, wherever it has been moved to.
        self.residual = self.bends.of(self.arrived) + self.bends.sum_of(self._late, self.jump * self.shifts)

    def _weight(self) -> None:
        self.weighted = self.factor.solve(self.residual)
        self.found: Disturbances = self.bends.disturbances(self.weighted)

    def _sizes(self, flow: Floats, scatter: Floats) -> tuple[Floats, Floats]:
        """For each probe, the flow or volume that it is about, and how far that departs from the estimate by chance."""
        kind, phase = self.probes.kind, self.probes.phase
        before = np.maximum(phase - 1, 0)
        run_volume = flow[before] * np.minimum(self.phases.seconds[before], 5 * MINUTE)
        size = np.choose(kind, (flow[phase], np.maximum(flow[phase], flow[before]), run_volume))
        usual = np.choose(
            kind, (scatter[phase], np.hypot(scatter[phase], scatter[before]), _BACKFLOW_SCATTER * self.backflow[phase])
        )
        return size, np.where(self.probes.unmapped, size, usual)

    def _place(self) -> None:
        """Set up all that depends on the edges' times."""
        response, time = self.model.response, self.points.time
        edges = self.phases.edges + np.append(self.edges(response), 0.0)
        moments = self.moments(response)
        self.effects = self.probes.effects(self.bends, edges, response, moments)
        middle = np.maximum.accumulate(moments.mean(axis=1))
        self._edge_interval = np.clip(np.searchsorted(middle, edges[:-1] + response.damping / 2) - 1, 0, len(time) - 2)
        self._late = lateness(self.bends, edges[:-1], self.phases.timing, response.damping, moments)
        self._tally()
        self._edge_variance = self.phases.timing**2 / 3 + _EDGE_TIME**2
        self._edge_band = self.bends.band_of(self._late, self.jump**2 * self._edge_variance)
        # A reading close to a corner that only the polls place may be on either side of it.
        after = np.clip(np.searchsorted(edges[:-1], middle), 0, len(self.jump) - 1)
        nearest = np.where(
            middle - edges[np.maximum(after - 1, 0)] < np.abs(edges[after] - middle), np.maximum(after - 1, 0), after
        )
        away, play = np.abs(middle - edges[nearest]), _CORNER * self.phases.timing[nearest]
        corner = np.where(away < 2 * play + 2 * _EDGE_TIME, self.jump[nearest] * play, 0.0)
        self._by_edge = (np.minimum(away[1:], away[:-1]) < _CLEAR_OF_SLUGS) & (self.bends.seconds < 2 * _CLEAR_OF_SLUGS)
        # Only the fills show the sewer's storage to slow polls, and a quick draw may not get all of it back.
        from_sewer = np.maximum(np.diff(self.well.volume(self.points.level) - self.volume), 0.0)
        from_sewer *= (self.model.sampling.level > SLOW_POLL) * (self.model.shape.inlet_flare > 0)
        # Where one pump takes over from another, the flow hardly changes, but the two ramps do not match.
        swaps = self.phases.joined & (np.diff(self.phases.pumps, prepend=np.nan) == 0)
        swapped = swaps * (self.mean_flow / np.fmax(self.phases.pumps, 1.0) * _SWAP_TIME) ** 2
        self._fixed = Variances(
            np.where(self.points.readings == 0, _SET_POINT * self.area, corner) ** 2,
            np.bincount(self._edge_interval, swapped, len(time) - 1) + (_SEWER_ERROR * from_sewer) ** 2,
            np.zeros(1),
            np.zeros(1),
        )

    def _scale(self) -> None:
        """For each kind of `Noise`, which of the `Variances` it adds to, and what one unit of it adds."""
        time, seconds, phases = self.points.time, self.bends.seconds, self.phases
        first = np.maximum(
            np.searchsorted(time, time - _TREND, "right") - 1, np.searchsorted(self.stretch, self.stretch)
        )
        last = np.minimum(
            np.searchsorted(time, time + _TREND), np.searchsorted(self.stretch, self.stretch, "right") - 1
        )
        trend = np.abs(otherwise(divide(self.arrived[last] - self.arrived[first], time[last] - time[first]), 0.0))
        self._largest = largest = np.maximum.reduceat(np.abs(self.mean_flow), np.flatnonzero(~phases.joined))[
            self.stretch - 1
        ]
        inflow = trend + _LEAST_INFLOW * largest + self.area * 1e-6
        between = (inflow[1:] + inflow[:-1]) / 2
        shown = time - self.model.response.delay
        window = sensor.blur(0.0, self.model.noise.jitter)[-1] + 1.0
        around = np.clip(np.searchsorted(phases.edges, (shown - window, shown + window)) - 1, 0, len(phases.first) - 1)
        rate = np.maximum(trend, self.mean_flow[around].max(axis=0) - trend)
        # Quick polls show a storm by themselves. With slugs, the fills' lengths say nothing of one.
        by_fills = self.model.sampling.level > SLOW_POLL and not self.model.slugs > SLUGS
        self._storm = between**2 * phases.quickening(time) if by_fills else 0.0
        self.parts = {
            "reading": ("point", self.area**2 / np.maximum(self.points.readings, 1.0)),
            "ripple": ("point", self.area**2),
            "jitter": ("point", rate**2 / np.maximum(self.points.readings, 1.0)),
            "wander": ("wander", between**2 * seconds / HOUR * (1 + _UNMAPPED_WANDER * self._unmapped)),
            "surge": ("step", between**2 * seconds * MINUTE),
        }

    def _slug_variance(self) -> Floats:
        """An interval in which a slug may have come says next to nothing of the pumps."""
        seconds, slug = self.bends.seconds, self.model.blurred_slug
        if not self.model.sifts:
            return (_SOME_SLUG * slug * seconds) ** 2
        intervals = self.intervals
        sets = (self.slices.running[self.phases.first] == 1) @ 2.0 ** np.arange(self.slices.running.shape[1])
        inflow = np.diff(self.arrived) / seconds
        # Each stretch by itself: live tests share a balance, and none may lean on one that comes later.
        quiet = np.zeros(len(inflow), dtype=bool)
        for first, stop in np.flatnonzero(np.diff(self.bends.linked, prepend=False, append=False)).reshape(-1, 2):
            own = slugs.Intervals._make(column[first:stop] for column in intervals)
            edges = slice(own.phase[0], own.phase[-1] + 1)
            pump = median(np.abs(self.jump[edges][self.phases.joined[edges]]), 0.0) or slug
            quiet[first:stop] = slugs.quiet(own, inflow[first:stop], sets[own.phase], pump, slug)
        return np.where(quiet, 0.0, (_ANY_SLUG * np.maximum(self._largest[1:], slug) * seconds) ** 2)

    def _free_unseen_draws(self) -> None:
        """A run between two polls shows as a fall that no inflow can explain."""
        gain = np.diff(self.arrived)
        noise = (self.model.noise.reading * self.area[1:]) ** 2 * 2 + self._fixed.step + self.edge_steps
        idle = np.abs(np.diff(self.pumped)) < 0.01 * np.abs(gain)
        fell = idle & (gain < -_UNSEEN_DRAW * np.sqrt(noise)) & (self.bends.seconds > MINUTE / 2) & self.bends.linked
        fell &= ~self._unmapped & (gain + np.roll(gain, 1) < gain / 2) & (gain + np.roll(gain, -1) < gain / 2)
        self._excess.step[fell] = gain[fell] ** 2

    def _settle(self) -> None:
        """Find the tails. The pumps get the first say at their own edges, or a failed pump would pass for a slug."""
        self._excess.effect[:] = (_OPEN_MIND * self.size) ** 2
        # No slug takes water out of the well, so none is allowed beside a fall that the pumps do not explain.
        rate, change = np.diff(self.arrived) / self.bends.seconds, np.abs(np.diff(self.volume)) / self.bends.seconds
        drains = (rate < -change / 2) & (change > _OPEN_MIND * self._largest[1:]) & ~self._unmapped
        may_slug = ~self._by_edge & ~(drains | np.roll(drains, 1) | np.roll(drains, -1))
        if self._sharp_slugs:  # begin by allowing one anywhere, and let the readings rule it out
            self._excess.wander[:] = (_OPEN_MIND * self._largest[1:]) ** 2 * np.minimum(
                self.bends.seconds / MINUTE, 1.0
            )
        for _ in range(_SLUG_PASSES * (1 + self._sharp_slugs)):
            self.solve()
            self._excess.wander[:] = self.variances.wander**2 * (self.found.wander**2 + self.found.tilt**2) * may_slug
            missed = self.variances.point * self.found.point
            if not self.model.blurred_slug:  # or the peak of every slug would be a false echo
                self._excess.point[:] = np.maximum(
                    (missed / _FALSE_ECHO) ** 2 - self.variances.point + self._excess.point, 0.0
                )
        if self._sharp_slugs:
            self._carry_slugs_over_edges()
            self.solve()
        departure = otherwise(self.departure, 0.0)
        self.far = np.abs(departure) > _OUTLIER * np.hypot(self._usual, otherwise(self.error, 0.0))
        self._excess.effect[:] = np.where(self.far, departure**2, 0.0)
        self.solve()
        if self.phases.timing.max() > 2 * _EDGE_TIME:
            self._retime()
            self._place()
            self.solve()
        self._retime(place=False)

    def _carry_slugs_over_edges(self) -> None:
        """A slug takes a minute or so to build, so one that is seen beside an edge goes on beneath it."""
        time, by_edge = self.points.time, np.flatnonzero(self._by_edge)
        first = np.maximum(np.searchsorted(time, time[by_edge] - _SLUG_RAMP, "right") - 1, 0)
        stop = np.minimum(np.searchsorted(time, time[by_edge + 1] + _SLUG_RAMP), len(time) - 1)
        self._excess.wander[by_edge] = spans(np.maximum, self._excess.wander, first, stop)

    def _retime(self, place: bool = True) -> None:
        late = self._edge_variance * self.jump * self._late.pull(self.weighted)
        limit = self.phases.timing + 3 * _EDGE_TIME
        self.best_shifts = np.clip(late, -limit, limit)
        if place:
            self.shifts = self.best_shifts
