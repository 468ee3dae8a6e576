"""Spills, storms and capacity: what is found from weeks of a station's results.

Field names are those of the JSON report and InfluxDB. Units are SI, and `None` means unknown. A `note` is whole
sentences that say why something is unknown or doubtful.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import astuple, dataclass, field
from typing import NamedTuple

from monitor.model.alarms import Alarm

_HOUR = 3600.0
_GALLON_A_DAY = 0.003785411784 / 86400

DRY_SCREEN_M3S = 120 * _GALLON_A_DAY
"""EPA's screen for infiltration: 120 gallons a person a day in dry weather with high groundwater."""

STORM_SCREEN_M3S = 275 * _GALLON_A_DAY
"""EPA's screen for inflow: 275 gallons a person a day in storms."""

SCOUR_VELOCITY_MS = 0.6096
"""2 ft/s, below which solids settle in a force main."""


@dataclass(slots=True, kw_only=True)
class SpillStep:
    """One quarter hour of a spill's calculation, or of the hours around it."""

    start: float
    level_m: float | None = None  # mean
    inflow_m3s: float | None = None  # as measured; None while the well overflowed
    usual_inflow_m3s: float | None = None  # the dry-weather pattern's
    assumed_inflow_m3s: float | None = None  # only while it overflowed
    pumped_m3s: float | None = None
    rain_m: float | None = None
    overflow_s: float = 0.0
    spilled_m3: float | None = None  # these add up to the spill's volume


@dataclass(slots=True, kw_only=True)
class LevelPoint:
    time: float
    level_m: float


@dataclass(slots=True, kw_only=True)
class SpillRun:
    """A pump's run during a spill or the hours around it."""

    pump: str | None
    start: float
    end: float | None
    flow_m3s: float | None = None


@dataclass(slots=True, kw_only=True)
class Response:
    """A page that was delivered, or what a person did about an alarm. Only the daemon knows of these."""

    time: float
    action: str  # as in the alarm journal: "paged", "acknowledged", "shelved" and so on
    who: str  # the person; for a page, "wetwell"
    kind: str | None  # of the alarm
    pump: str | None = None
    note: str = ""  # for a page, to whom it went


@dataclass(slots=True, kw_only=True)
class SpillEvidence:
    """A copy of all that a spill's figures rest on, since the record outlives the readings. Each list is by time."""

    overflow_level_m: float | None = None
    peak_level_m: float | None = None
    power_failed: bool | None = None  # None where the station has no `power_failure` contact
    rain_m: float | None = None  # from a day before its start until its end; None with no gauge
    inflow_scale: float | None = None  # what was measured around it, over what was expected for those hours
    steps: list[SpillStep] = field(default_factory=list)
    levels: list[LevelPoint] = field(default_factory=list)  # thinned, for a plot
    runs: list[SpillRun] = field(default_factory=list)
    alarms: list[Alarm] = field(default_factory=list)  # all that stood in those hours: power and pump faults too
    responses: list[Response] = field(default_factory=list)


@dataclass(slots=True, kw_only=True)
class Remark:
    """What an operator wrote on a spill. It is users' text."""

    time: float
    who: str
    cause: str
    notes: str


@dataclass(slots=True, kw_only=True)
class Spill:
    """One overflow of the wet well."""

    start: float
    end: float | None  # None while it goes on; the figures are then those so far
    duration_s: float = 0.0  # for which it overflowed, less any short pauses
    volume_m3: float | None = None
    volume_uncertainty_m3: float | None = None  # to the further end of the range
    volume_low_m3: float | None = None  # the range, meant to hold the truth 19 times in 20
    volume_high_m3: float | None = None
    inflow_m3: float | None = None  # assumed, while it overflowed
    pumped_m3: float | None = None  # meanwhile
    wet_weather: bool = False  # rain, or inflow far above the usual, which widens the range
    detected_by: str = "level"  # "level", "contact" or "level and contact"
    method: str = ""  # whole sentences: how the volume and its range were found
    evidence: SpillEvidence = field(default_factory=SpillEvidence)
    # The rest is the store's. From `analyze` it is empty.
    id: int | None = None  # stays the same when the figures are refined
    cause: str = ""  # of the latest remark
    notes: str = ""
    remarks: list[Remark] = field(default_factory=list)  # every version, oldest first
    withdrawn: bool = False  # a later analysis no longer finds it, as after `overflow_level` is corrected


@dataclass(frozen=True, slots=True)
class SpillCounts:
    events: int
    by_12_24: int
    duration_s: float


def count_spills(spills: Iterable[Spill]) -> SpillCounts:
    """One station's spills as plain events, and by England's 12/24 rule. Withdrawn ones do not count.

    Any discharge in the first 12 hours is one spill, each following 24 hours with any discharge adds one, and such
    a block with none ends the sequence.
    """
    standing = sorted((spill for spill in spills if not spill.withdrawn), key=lambda spill: spill.start)
    blocks, counted_until = 0, float("-inf")
    for spill in standing:
        if spill.start >= counted_until + 24 * _HOUR:
            blocks, counted_until = blocks + 1, spill.start + 12 * _HOUR
        end = spill.start + spill.duration_s if spill.end is None else spill.end
        while end > counted_until or spill.start >= counted_until:
            blocks, counted_until = blocks + 1, counted_until + 24 * _HOUR
    return SpillCounts(len(standing), blocks, sum(spill.duration_s for spill in standing))


@dataclass(slots=True, kw_only=True)
class RainEvent:
    """A storm, and the catchment's own answer to it: what stations upstream pumped is taken off."""

    start: float  # its first rain
    end: float | None  # when the flow it caused had died away, or the next storm began; None until then
    rain_m: float
    rain_duration_s: float = 0.0
    peak_hour_rain_m: float | None = None  # the most in one hour
    rdii_m3: float | None = None  # inflow above the dry-weather normal
    r_value: float | None = None  # RDII over the rain that fell on the catchment's area
    peak_inflow_m3s: float | None = None  # the station's highest hourly mean, with any flow from upstream
    peak_rdii_m3s: float | None = None  # the highest hourly mean
    lag_s: float | None = None  # from the middle of the rain, by depth, to the peak of RDII
    note: str | None = None


@dataclass(slots=True, kw_only=True)
class Triangle:
    """One of the three unit hydrographs of an RTK fit."""

    area_m2: float  # from which all the rain would have to come: R times the catchment's area
    r_value: float | None  # R; None without `catchment.area`
    time_to_peak_s: float  # T
    recession_ratio: float  # K


@dataclass(slots=True, kw_only=True)
class Infiltration:
    """The catchment's own flow, in dry weather and in rain, from `start` to `end`."""

    start: float
    end: float
    dry_days: float = 0.0  # of quarter hours that the pattern rests on
    weekday_m3s: list[float] = field(default_factory=list)  # the dry-weather pattern: 24 local hours from midnight
    weekend_m3s: list[float] = field(default_factory=list)  # each is empty until such a day has been seen
    dry_flow_m3s: float | None = None  # the average day's
    night_flow_m3s: float | None = None  # its lowest hour
    base_infiltration_m3s: float | None = None  # by Stevens and Schutzbach
    base_infiltration_share: float | None = None  # of `dry_flow_m3s`
    dry_flow_per_person_m3s: float | None = None  # compare with DRY_SCREEN_M3S
    storm_flow_per_person_m3s: float | None = None  # in the wettest 24 hours; compare with STORM_SCREEN_M3S
    storms: int = 0  # that have an RDII
    r_value: float | None = None  # of those storms together
    response: list[Triangle] = field(default_factory=list)  # the RTK fit, fastest first; empty if none fits
    response_fit_share: float | None = None  # of the variance of hourly RDII in storms that it explains
    upstream: list[str] = field(default_factory=list)  # the stations whose flow was taken off
    note: str | None = None


@dataclass(slots=True, kw_only=True)
class Combination:
    """Pumps that have run together, or one alone, and what they gave."""

    pumps: list[str | None]  # None where nothing says which one ran
    run_time_s: float
    flow_m3s: float
    full_speed: bool = True  # False if drives never reached it: the flow is then the most that was seen
    velocity_ms: float | None = None  # in the force main


@dataclass(slots=True, kw_only=True)
class LimitingStorm:
    """The least steady rain that, on top of the dry-weather peak, brings an hour's inflow up to firm capacity."""

    duration_s: float
    rain_m: float
    extrapolated: bool = False  # more than has been seen to fall in such a time


@dataclass(slots=True, kw_only=True)
class Capacity:
    """What the pumps can carry against what comes, from `start` to `end`."""

    start: float
    end: float
    combinations: list[Combination] = field(default_factory=list)
    firm_capacity_m3s: float | None = None  # with the largest pump out; 0 at a station of one pump
    firm_is_lower_bound: bool = False  # the pumps that would be left have not been seen together at full speed
    peak_inflow_m3s: float | None = None  # the highest hourly mean
    peak_share: float | None = None  # that over firm capacity
    over_firm_s: float | None = None  # time in which the hourly inflow was above firm capacity
    standby_s: float | None = None  # time in which every pump ran, so that the standby was needed
    velocity_ms: float | None = None  # in the force main, the mean while pumping
    peak_velocity_ms: float | None = None  # that the median day reaches
    scour_days_share: float | None = None  # of the days, those that reached SCOUR_VELOCITY_MS
    limiting_storms: list[LimitingStorm] = field(default_factory=list)  # by duration; empty without an RTK fit
    note: str | None = None


@dataclass(slots=True, kw_only=True)
class Findings:
    """All of these for one station, each list in order of time."""

    spills: list[Spill] = field(default_factory=list)
    rain_events: list[RainEvent] = field(default_factory=list)
    infiltration: Infiltration | None = None
    capacity: Capacity | None = None


RANKED_BY = ("r_value", "base_infiltration_share", "dry_flow_per_person_m3s")


@dataclass(frozen=True, slots=True)
class Ranks:
    """A catchment's place in the fleet by each figure. 1 is the leakiest, and equal figures share a place."""

    by_r_value: int | None
    by_base_infiltration: int | None  # as a share of the dry-weather flow
    by_flow_per_person: int | None  # in dry weather


class Ranked(NamedTuple):
    station: str
    infiltration: Infiltration
    ranks: Ranks


def rank_catchments(found: Iterable[tuple[str, Infiltration | None]]) -> list[Ranked]:
    """Stations, the leakiest first: by R, then by base infiltration's share, then by flow for each person."""
    known = [(station, own) for station, own in found if own]
    places = [_places([getattr(own, figure) for _, own in known]) for figure in RANKED_BY]
    ranked = [Ranked(station, own, Ranks(*ranks)) for (station, own), *ranks in zip(known, *places, strict=True)]
    return sorted(ranked, key=lambda one: [place or math.inf for place in astuple(one.ranks)])


def _places(figures: list[float | None]) -> list[int | None]:
    rising = sorted(figure for figure in figures if figure is not None)
    return [None if figure is None else len(rising) - bisect_right(rising, figure) + 1 for figure in figures]
