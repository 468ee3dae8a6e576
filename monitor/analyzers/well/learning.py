"""Learning a well from what repeats in every cycle: its shape, its sensor's lag and noise, and its backflow."""

from __future__ import annotations

import math
from dataclasses import fields, replace
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from monitor.analyzers.arrays import forward_fill, median, otherwise, spread
from monitor.analyzers.runs.slices import Slices
from monitor.analyzers.well import slugs
from monitor.analyzers.well.balance import Balance
from monitor.analyzers.well.model import SLOW_POLL, SLUGS, Noise, Response, Sampling, WellModel
from monitor.analyzers.well.points import Points
from monitor.analyzers.well.probes import Kind
from monitor.analyzers.well.shape_fit import ShapeFit
from monitor.model.readings import Floats

LEAST_CYCLES = 4
"""Fewer show nothing that repeats."""

SETTLING = 30.0
"""Seconds from an edge within which a change of rate may be the pump's own doing."""

NOISE_PASSES = 4
"""Enough to learn a station's noise from the defaults."""

_DRIFT = 0.17  # the jitter to start from, as a share of the poll
_JITTER_OF_EVENTS = 5.0  # seconds, at most, where nothing is polled
_READINGS_IN_RUN = 2.5  # with fewer, the level alone cannot say how long a run was
_LEAST_POINTS = 30  # from which the noise can be learned
_NOISE_DRAWS = 3  # of made-up noise, against which the real is held; each has as many values as there are points
_NOISE_PRIOR = 2.0  # the default noise counts for this many measurements of it
_LEAST_NOISE = Noise(reading=3e-4, ripple=3e-4, jitter=0.1, wander=0.03, surge=0.003)
# An inflow that wanders more than this does so in slugs. A larger wander would leave only the corners as evidence.
_MOST_NOISE = Noise(reading=0.2, ripple=0.1, jitter=60.0, wander=0.35, surge=3.0)

# How far each may plausibly be from its default, in seconds
_RESPONSE_PRIOR = {"delay": 30.0, "damping": 20.0, "start_loss": 3.0}
_LONGEST_STEP = 20.0  # beyond it the fit is no longer near enough to linear
_BACKFLOW_TIME_PRIOR = 40.0
_LONGEST_LAG, _START_LOSSES, _BACKFLOW_TIMES = 150.0, (0.0, 30.0), (15.0, 240.0)
# The same as shares of a run's volume, of its flow for each metre of level, and of its flow
_BACKFLOW_PRIOR, _TILT_PRIOR, _FLOW_PRIOR = 0.1, 0.1, 1.0
_ROUNDING_PRIOR = 3.0  # times the rounding of corners that a mean over half a poll gives
_SETTLED_SHARE, _SETTLED_LAG = 0.002, 1.0  # of a flow, and in seconds: less than either is known to
_INDEPENDENT_CYCLES = 30  # more count for no more, since what the model lacks repeats in every cycle too

_SLUGS_GONE = (
    0.02  # the survey's share. For hours on end slugs may keep such time with the pumps that the fills show few
)
_SEEN_DRAWS = 0.25  # intervals inside each run, with which the quiet ones can be picked out
_BACKFLOW_STOPS = 9  # in the running median, which follows a valve that sticks within a few cycles
MATERIAL_BACKFLOW = 0.025
"""Of a run's volume. Less than this is a check valve's ordinary closing, or the waves after a stop."""


def cycles(balance: Balance) -> int:
    """Counted by the stops, so that drives which never all rest have them too."""
    return int((balance.phases.joined & (np.diff(balance.phases.pumps, prepend=np.nan) < 0)).sum())


def sees_inside(balance: Balance) -> bool:
    """Whether there are readings between the starts and stops. Without them, lag and shape pass for flow."""
    time, edges = balance.points.time[balance.points.readings > 0], balance.phases.edges
    phase = np.searchsorted(edges, time, "right") - 1
    inside = np.minimum(time - edges[phase], edges[phase + 1] - time) > 5.0
    return bool(inside.sum() >= balance.phases.joined.sum() > 0)


def sampling_of(slices: Slices, points: Points, before: Sampling, by_level: bool) -> Sampling:
    """`by_level` says that nothing but the level shows the starts and stops."""
    read, changes = points[points.readings > 0], slices.changes
    level = median(np.diff(read.time) / ((read.readings[1:] + read.readings[:-1]) / 2), before.level)
    lengths = np.diff(slices.start[changes])[slices.count[changes][:-1] > 0]
    # The shortest third is left out, as it may be all changeovers and jogs.
    run = median(np.sort(lengths)[len(lengths) // 3 :], before.run)
    status = median(2 * slices.timing[changes][1:], before.status)
    phase = median(np.diff(slices.start[changes]), before.phase) if (slices.count == 0).any() else before.phase
    # Turns of the level are placed outside a short draw, so it seems about a reading longer than it was.
    return Sampling(level, status, run, phase, by_level and run - level < _READINGS_IN_RUN * level)


def wary(model: WellModel) -> WellModel:
    """Slow polls of a level and a status drift against each other, so their jitter is not taken to stay as it was.

    Learning can bring a jitter down. It cannot bring one up, as the readings that show it pass for false echoes.
    """
    if model.response.averaging:
        return model
    jitter = max(model.noise.jitter, _DRIFT * min(model.sampling.level, model.sampling.status))
    return replace(model, noise=replace(model.noise, jitter=jitter))


def with_noise(balance: Balance, passes: int = NOISE_PASSES) -> WellModel:
    """The balance's model, some steps closer to the noise and the slugs that its readings show."""
    if len(balance.points) < _LEAST_POINTS:
        return balance.model
    model = replace(balance.model, noise=_noise(balance, passes))
    if cycles(balance) < LEAST_CYCLES:
        return model
    if model.sampling.level > SLOW_POLL and (blurred := _with_blurred_slugs(balance, model)):
        return blurred
    return replace(model, slugs=_slugs(balance), blurred_slug=0.0, sifts=False)


def _with_blurred_slugs(balance: Balance, model: WellModel) -> WellModel | None:
    """None if the fills show no slugs. What they do to the level passes for lag and shape, so neither is learned."""
    points, phases, averaging = balance.points, balance.phases, model.response.averaging
    time, rate = points.time + averaging / 2, np.diff(balance.well.volume(points.level)) / balance.bends.seconds
    found = slugs.survey(time, points.level, rate, phases, averaging, balance.pump_flow)
    if found.share <= (_SLUGS_GONE if model.blurred_slug else SLUGS):
        return None
    intervals = slugs.Intervals.of(time - found.lag, phases, averaging)
    seen = int((intervals.inside & (phases.running[intervals.phase] > 0)).sum())
    return WellModel(
        Response(found.lag - averaging / 2, averaging=averaging),
        noise=model.noise if model.blurred_slug else Noise(),
        sampling=model.sampling,
        slugs=1.0,
        blurred_slug=found.flow,
        sifts=seen >= _SEEN_DRAWS * cycles(balance),
        misfit=model.misfit,
    )


def _slugs(balance: Balance) -> float:
    """In each cycle, how often a fill's rate changes over three intervals by a good part of a pump's flow."""
    change = np.convolve(balance.variances.wander * balance.found.wander, np.ones(3), "full")[1:-1]
    filling = (np.abs(np.diff(balance.pumped)) < 0.1 * np.abs(np.diff(balance.volume))) & (
        balance.bends.seconds < 300.0
    )
    edges, time = balance.phases.edges, balance.points.time[1:]
    after = np.clip(np.searchsorted(edges, time), 1, len(edges) - 1)
    filling &= np.minimum(time - edges[after - 1], edges[after] - time) > SETTLING
    sudden = (np.abs(change) > slugs.SLUG * balance.pump_flow) & filling
    return float((sudden[1:] & ~sudden[:-1]).sum()) / cycles(balance)


@cache
def _white_noise(size: int) -> Floats:
    return np.random.default_rng(0).choice((-1.0, 1.0), (size, _NOISE_DRAWS))


def _noise(balance: Balance, passes: int) -> Noise:
    """Each kind of noise is scaled until it explains as much as it would of noise made up to its own measure.

    This is the fixed point of restricted maximum likelihood, with Hutchinson's estimate of the trace.
    """
    noise, size = balance.model.noise, balance.bends.size
    # With levels at starts and stops alone, their noise would pass for the pumps' own scatter.
    names = [field.name for field in fields(Noise)] if sees_inside(balance) else ["wander", "surge"]
    white = _white_noise(1 << size.bit_length())[:size]
    for _ in range(passes):
        both = balance.bends.disturbances(np.vstack((balance.weighted, balance.factor.colour(white).T)))
        squares = {"point": both.point**2, "step": both.step**2, "wander": both.wander**2 + both.tilt**2}
        learned = {"jitter": noise.jitter}
        for name in names:
            moves, unit = balance.parts[name]
            found, *expected = (squares[moves] @ unit).tolist()
            variance, prior = getattr(noise, name) ** 2, _NOISE_PRIOR * getattr(Noise(), name) ** 2
            variance = (variance**2 * found + prior) / (variance * sum(expected) / _NOISE_DRAWS + _NOISE_PRIOR)
            learned[name] = min(max(math.sqrt(variance), getattr(_LEAST_NOISE, name)), getattr(_MOST_NOISE, name))
        learned["jitter"] = min(learned["jitter"], max(balance.model.sampling.status, _JITTER_OF_EVENTS))
        noise = replace(noise, **learned)
        balance.solve(noise)
    return noise


def band(balance: Balance) -> tuple[float, float]:
    """The levels between which the usual cycle moves."""
    rests = np.unique(np.searchsorted(balance.points.time, balance.phases.edges[:-1][balance.phases.rests]))
    level, rests = balance.points.level, rests[rests < len(balance.points)]
    if len(rests) < LEAST_CYCLES:
        return float(level.min()), float(level.max())
    lows, highs = np.minimum.reduceat(level, rests)[:-1], np.maximum.reduceat(level, rests)[:-1]
    return float(np.quantile(lows, 0.25)), float(np.quantile(highs, 0.75))


def with_form(balance: Balance, model: WellModel, pump_flows: Floats) -> tuple[WellModel, Floats]:
    """A step of Gauss and Newton for the response and the shape, and what it multiplies each pump's flow by.

    `pump_flows` are the pumps' parts of the balance's flow.
    """
    if cycles(balance) < LEAST_CYCLES or not sees_inside(balance) or model.blurred_slug:
        return model, np.ones(pump_flows.shape[1])
    response = model.response
    if not model.slugs > SLUGS:  # or the bend that an unknown shape gives each fill would be written off as a slug
        balance.solve(model.noise, small_slugs=False)
    bottom, top = band(balance)
    level = balance.points.level + (balance.smooth_volume - balance.volume) / balance.area
    middle = (balance.slices.start + balance.slices.end) / 2
    tilt = balance.flow * (np.interp(middle, balance.points.time, np.clip(level, bottom, top)) - (top + bottom) / 2)
    tried = [replace(response, **{name: getattr(response, name) + 1.0}) for name in _RESPONSE_PRIOR]
    # Edges that only slow polls place round the corners, much as damping does. So that is fitted too, and not kept.
    rounding = model.sampling.status / 2 if model.sampling.status > SLOW_POLL else 0.0
    tried.append(replace(response, averaging=math.hypot(response.averaging, rounding)))
    moved = [balance.shown(balance.flow[:, None], each)[:, 0] - balance.pumped for each in tried]
    run_volume = median(balance.size[balance.probes.kind == Kind.BACKFLOW], 0.0)
    drains = [
        balance.drained(balance.backflow, response.backflow_time)
        - balance.drained(balance.backflow, response.backflow_time + 1.0),
        -balance.drained(np.where(balance.phases.rests, run_volume, 0.0), response.backflow_time),
    ]
    columns = np.column_stack((*moved[:-1], *drains, moved[-1], balance.shown(np.column_stack((tilt, pump_flows)))))

    usual = replace(Response(), delay=-response.averaging / 2)
    names = (*_RESPONSE_PRIOR, "backflow_time")
    means = [getattr(usual, name) - getattr(response, name) for name in names] + [0.0] * (3 + pump_flows.shape[1])
    sds = [
        *_RESPONSE_PRIOR.values(),
        _BACKFLOW_TIME_PRIOR,
        _BACKFLOW_PRIOR,
        _ROUNDING_PRIOR,
        _TILT_PRIOR,
        *[_FLOW_PRIOR] * pump_flows.shape[1],
    ]
    weight = min(1.0, _INDEPENDENT_CYCLES / cycles(balance))
    fit = ShapeFit(balance, model, level, (bottom, top), columns, weight)
    shape, steps, straight = fit.best(np.array(means), np.array(sds))
    if response.damping + steps[1] < 0:  # damping cannot be negative, so the rest is fitted without it
        means[1], sds[1] = -response.damping, 1e-6
        shape, steps, straight = fit.best(np.array(means), np.array(sds))

    steps[:3] = np.clip(steps[:3], -_LONGEST_STEP, _LONGEST_STEP)
    # A backflow that is over between two readings cannot be told from a pump that stops sooner.
    quickest = max(_BACKFLOW_TIMES[0], min(model.sampling.level, _BACKFLOW_TIMES[1]))
    response = replace(
        response,
        delay=float(np.clip(response.delay + steps[0], usual.delay - _LONGEST_LAG, _LONGEST_LAG)),
        damping=float(np.clip(response.damping + steps[1], 0.0, _LONGEST_LAG)),
        start_loss=float(np.clip(response.start_loss + steps[2], *_START_LOSSES)),
        backflow_time=float(
            np.clip(response.backflow_time + np.clip(steps[3], -20.0, 40.0), quickest, _BACKFLOW_TIMES[1])
        ),
    )
    gains = (1 + steps[-pump_flows.shape[1] :]) / straight
    return replace(model, response=response, shape=shape), np.clip(gains, 0.3, 3.0)


def has_settled(before: WellModel, after: WellModel, gains: Floats) -> bool:
    """Whether a step of `with_form` was so small that the next, several times smaller, would change nothing.

    Delay and damping stand in for each other, so only their sum counts.
    """
    old, new = before.response, after.response
    lag = abs(new.delay + new.damping - old.delay - old.damping)
    share = max(abs(after.reshaped - before.reshaped), float(np.abs(gains - 1).max()))
    return share < _SETTLED_SHARE and max(lag, abs(new.backflow_time - old.backflow_time)) < _SETTLED_LAG


def backflows(balance: Balance) -> Floats:
    """For each slice, the volume that runs back after a stop at that time: the median over the stops about it."""
    stops = np.flatnonzero((balance.probes.kind == Kind.BACKFLOW) & np.isfinite(balance.error))
    blurred = balance.model.blurred_slug or balance.model.response.averaging > _BACKFLOW_TIMES[1]
    if len(stops) < _BACKFLOW_STOPS or not sees_inside(balance) or blurred:
        return np.full(len(balance.slices), balance.model.backflow)
    phase = balance.probes.phase[stops]
    measured = balance.backflow[phase] + balance.departure[stops]
    medians = np.median(sliding_window_view(measured, _BACKFLOW_STOPS), axis=1)
    medians = np.pad(medians, _BACKFLOW_STOPS // 2, "edge")
    chance = 1.25 * spread(np.diff(measured)) / math.sqrt(2 * _BACKFLOW_STOPS)
    material = medians > max(
        (MATERIAL_BACKFLOW + 2 * balance.model.sampling.coarseness) * median(balance.size[stops]), 4 * chance
    )
    volumes = np.full(len(balance.slices), np.nan)
    volumes[balance.phases.first[phase]] = np.where(material, medians, 0.0)
    return otherwise(forward_fill(volumes), float(medians[0] * material[0]))
