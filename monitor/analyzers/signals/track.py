"""The recent readings of one signal in SI: how long each holds, and which are spikes."""

from __future__ import annotations

import math

import numpy as np

from monitor.analyzers.arrays import NAN, Held
from monitor.analyzers.memory import Remembers
from monitor.model.readings import Batch, Floats, Indices, Mask, Quality, Series
from monitor.model.roles import role_of
from monitor.model.staleness import EVENT_HOLD, holds_for
from monitor.model.station import Signal, Station, plausible_range

LOOKAHEAD = 90.0
"""Nothing said of a moment depends on a reading more than this many seconds later. See also `Tracks.confirmed_at`."""

FAST_POLL = 120.0
"""Up to this period a reading is an instant. Slower ones, and reports by exception, stand until the next."""

_DEBOUNCE = 20.0  # seconds within which a start or stop may still prove to be a jog...
_CONFIRMING = 3  # ...and the good readings after that, by which any spike among them has shown itself
_NEVER = np.full(_CONFIRMING, math.inf)
_REPEATS = 8  # a heartbeat can follow a change closely, so the period is the longest of several
_REGULAR = 100  # even intervals in a row that show polling where the value never repeats
_REGULAR_IF_SLOW = 6  # these must be far more even
# Seconds to the reading that exposes a spike. At slower polls, one reading of a pump may be a whole run.
_SPIKE_WITHIN = {"level": 70.0, "running": 20.0}
_CONTEXT = 12  # readings kept before any moment still to be analyzed

# The smallest departure that can be a spike: in SI, and as a share of the neighbours' value
_SPIKE = {
    "level": (0.03, 0.0),
    "suction_pressure": (1000.0, 0.0),
    "discharge_pressure": (2000.0, 0.03),
    "running": (0.5, 0.0),
    "speed": (0.03, 0.0),
    "temperature": (2.0, 0.0),
}


class Track(Remembers):
    """`value` is NaN for a bad reading. `period` is the polling period then known, or inf."""

    KEPT = (
        "time", "value", "period", "expires", "repeats", "repeated_at", "regular", "uneven", "held_period", "steady",
    )  # fmt: skip

    def __init__(self, signal: Signal, role: str, valid: tuple[float, float]) -> None:
        self.signal, self.role, self.valid = signal, role, valid
        self.looks_back = 200.0 if role == "suction_pressure" else 30.0  # seconds
        self.time: Floats = np.empty(0)
        self.value: Floats = np.empty(0)
        self.period: Floats = np.empty(0)
        self.expires: Floats = np.empty(0)
        self.repeats: Floats = np.full(_REPEATS - 1, math.inf)
        self.repeated_at: Floats = np.full(_REPEATS - 1, -math.inf)
        self.regular = self.uneven = 0
        self.steady = math.inf  # until this time it has always spoken often, or at even intervals
        self.held_period = Held(math.inf)
        self._usable: Mask | None = None
        self._clean: tuple[Floats, Floats] | None = None

    def add(self, series: Series, after: float) -> None:
        """Take the readings later than `after` that are new. Of two at one time, the first stands."""
        time, raw, quality = series
        value = np.where(quality == Quality.GOOD, raw, NAN) * self.signal.gain + self.signal.offset
        value[~((value >= self.valid[0]) & (value <= self.valid[1]) & np.isfinite(value))] = NAN
        offline = quality == Quality.OFFLINE
        newest = max(after, self.time[-1]) if len(self.time) else after
        if len(time) and (time[0] <= newest or (time[1:] <= time[:-1]).any()):
            time, value, offline = self._merge_late(time, value, offline, after)
        if not len(time):
            return
        period = self._periods(time, value)
        hold = holds_for(period, self.signal.max_age)
        self.time = np.concatenate((self.time, time))
        self.value = np.concatenate((self.value, value))
        self.period = np.concatenate((self.period, period))
        self.expires = np.concatenate((self.expires, np.where(offline, time, time + hold)))
        self._usable = self._clean = None

    def _merge_late(self, time: Floats, value: Floats, offline: Mask, after: float) -> tuple[Floats, Floats, Mask]:
        """Take back the readings that these overlap, and return all of them in order."""
        fresh = time > after
        at = int(np.searchsorted(self.time, time[fresh].min(initial=math.inf)))
        time = np.concatenate((self.time[at:], time[fresh]))
        value = np.concatenate((self.value[at:], value[fresh]))
        offline = np.concatenate((self.expires[at:] == self.time[at:], offline[fresh]))
        self._keep(slice(at))
        time, order = np.unique(time, return_index=True)
        return time, value[order], offline[order]

    def _periods(self, time: Floats, value: Floats) -> Floats:
        """A value sent again unchanged, or a long even beat, shows how often the source speaks."""
        before = np.concatenate((np.full(2, NAN), self.time[-2:]))[-2:]
        gaps = np.diff(np.concatenate((before, time)))
        gap = gaps[1:]
        position = np.arange(1, len(time) + 1)
        slow = gap > FAST_POLL
        uneven = ~(np.abs(gap - gaps[:-1]) <= np.where(slow, 0.02, 0.25) * gap)
        self.steady = float(time[slow & uneven & np.isfinite(gaps[:-1])].min(initial=self.steady))
        streak = position - np.maximum.accumulate(np.where(uneven, position, -self.regular))
        self.regular = int(streak[-1])
        previous = np.concatenate((self.value[-1:] if len(self.value) else [NAN], value[:-1]))
        # A deadband reports evenly too while the value moves fast, but then it has been uneven far more often.
        unevens = self.uneven + uneven.cumsum()
        self.uneven = int(unevens[-1])
        shown = (value == previous) | (
            streak >= np.maximum(np.where(slow, _REGULAR_IF_SLOW, _REGULAR), 10 * (unevens - 2))
        )
        if self.role == "rainfall":  # tips repeat and come evenly too; only a gauge that speaks when dry has a period
            shown = (value == previous) & ((value == 0) | (self.signal.counts == "total"))
        repeats = np.concatenate((self.repeats, gap[shown]))
        self.repeats = repeats[1 - _REPEATS :].copy()
        for reach in (1, 2, 4):
            repeats = np.maximum(repeats[reach:], repeats[:-reach])
        times = np.concatenate((self.repeated_at, time[shown]))
        self.repeated_at = times[1 - _REPEATS :].copy()
        # Repeats that are rare, such as a daily integrity poll, are no heartbeat.
        rare = times[_REPEATS - 1 :] - times[: 1 - _REPEATS] > np.maximum(4 * _REPEATS * repeats, 3600.0)
        periods = np.empty(len(time))
        periods[shown] = np.where(rare, math.inf, repeats)
        return self.held_period(periods, shown)

    def overdue(self, row: int) -> float:
        """When the reading after this one is missed. Before the period is known, the pace so far must do."""
        expires = float(self.expires[row])
        if self.role == "rainfall" and not self.signal.max_age and math.isinf(self.period[row]):
            return math.inf  # a dry gauge has nothing to say
        if self.signal.max_age or math.isfinite(self.period[row]) or self.time[row] >= self.steady:
            return expires
        gaps = np.diff(self.time[max(0, row - 2) : row + 1])
        if len(gaps) < 2 and not (gaps <= FAST_POLL).any():
            return expires
        return min(expires, float(self.time[row] + holds_for(gaps.max())))

    def renew(self, heard: Floats, silent_from: Floats) -> None:
        """Hold what is sent only on change for as long as the station is heard. See `Tracks.add`.

        A level or a flow never stands still for a day, so the silence of those is a fault.
        """
        if self.signal.max_age or self.role == "level":
            return
        rows = np.isinf(self.period) & (self.expires > self.time) & ((self.role != "flow") | (self.value == 0))
        latest = np.searchsorted(heard, self.expires[rows], "right") - 1
        self.expires[rows] = np.maximum(self.expires[rows], silent_from[latest] + EVENT_HOLD)

    def usable(self) -> Mask:
        """The readings that are good and not spikes."""
        if self._usable is None:
            self._usable = np.isfinite(self.value)
            rows = np.flatnonzero(self._usable)
            self._usable[rows[self._spikes(rows)]] = False
        return self._usable

    def _spikes(self, good: Indices) -> Mask:
        """A spike leaves both its neighbours the same way, by far more than the signal usually moves."""
        time, value, period = self.time[good], self.value[good], self.period[good]
        spike = np.zeros(len(time), dtype=bool)
        change = np.diff(value)
        least, share = _SPIKE.get(self.role, (0.0, 0.1))
        size = np.abs(change)
        departure = np.where(change[:-1] * change[1:] < 0, np.minimum(size[:-1], size[1:]), 0.0)
        rows = 1 + np.flatnonzero(departure > least + share * np.abs(value[:-2]))
        if len(rows) and role_of(self.role).holds in ("sample", "state"):
            rows = rows[(rows > 8) & (time[rows + 1] - time[rows] <= _SPIKE_WITHIN.get(self.role, 45.0))]
            rows = rows[good[rows] - good[rows - 9] < 8 * _CONTEXT]  # what came before a long bad spell is forgotten
            if self.role != "level":  # anything else that reports by exception may truly go up and straight down
                rows = rows[period[rows] <= FAST_POLL]
            usual = np.median(size[rows[:, None] - np.arange(2, 9)], axis=1)
            if self.role == "level":  # a false echo returns to where it left; the peak of a quick cycle need not
                usual = np.maximum(usual, np.abs(value[rows + 1] - value[rows - 1]) / 2)
            spike[rows[departure[rows - 1] > 6 * usual]] = True
        return spike

    def clean(self) -> tuple[Floats, Floats]:
        """Times and values of the usable readings. They are not to be changed."""
        if self._clean is None:
            usable = self.usable()
            self._clean = self.time[usable], self.value[usable]
        return self._clean

    def standing(self) -> Mask:
        """The readings that say something until the next: the usable, and bad ones that no poll will soon mend."""
        lasting: Mask = (self.period > FAST_POLL) | (self.expires == self.time)
        return self.usable() | (np.isnan(self.value) & lasting)

    def forget(self, before: float) -> None:
        """Keep what the analysis of later moments still looks back at."""
        first = int(np.searchsorted(self.time, before - self.looks_back))
        good = np.flatnonzero(np.isfinite(self.value[:first]))
        first = max(first - 10 * _CONTEXT, 0 if len(good) < _CONTEXT else int(good[-_CONTEXT]))
        self._keep(slice(first, None))

    def _keep(self, rows: slice) -> None:
        self.time, self.value = self.time[rows].copy(), self.value[rows].copy()
        self.period, self.expires = self.period[rows].copy(), self.expires[rows].copy()
        self._usable = self._clean = None


class Tracks(Remembers):
    """All of a station's signals."""

    KEPT = ("all",)

    def __init__(self, station: Station) -> None:
        self.all: list[Track] = []
        self.tags = {signal.tag for _, _, signal in station.all_signals()}
        self.station: dict[str, Track] = {}
        self.pumps: list[dict[str, Track]] = [{} for _ in station.pumps]
        for pump, role, signal in station.all_signals():
            track = Track(signal, role, plausible_range(station, role))
            self.all.append(track)
            (self.station if pump is None else self.pumps[station.pumps.index(pump)])[role] = track

    def add(self, batch: Batch, after: float) -> None:
        """Take the readings later than `after`."""
        for track in self.all:
            if track.signal.tag in batch:
                track.add(batch[track.signal.tag], after)
        if on_change := [track for track in self.all if np.isinf(track.period).any()]:
            heard = np.sort(np.concatenate([track.time[track.expires > track.time] for track in self.all]))
            last_words = np.append(heard[:-1][np.diff(heard) > EVENT_HOLD], heard[-1:])
            for track in on_change:
                track.renew(heard, last_words[np.searchsorted(last_words, heard)])

    def confirmed_at(self, moments: Floats) -> Floats:
        """When no further reading can change what is said of each, in order. Quick polls take far under `LOOKAHEAD`."""
        latest = moments
        for track in self.all:
            rows = slice(*track.time.searchsorted((moments[0], moments[-1] + LOOKAHEAD)))
            good = np.concatenate((track.time[rows][np.isfinite(track.value[rows])], _NEVER))
            latest = np.maximum(latest, good[good.searchsorted(moments + _DEBOUNCE) + _CONFIRMING - 1])
        return np.minimum(latest, moments + LOOKAHEAD)

    def confirmed_by(self, time: float) -> float:
        """The latest moment that is confirmed by a time."""
        earliest = time
        for track in self.all:
            good = track.time[np.isfinite(track.value) & (track.time <= time)]
            earliest = min(earliest, float(good[-_CONFIRMING]) if len(good) >= _CONFIRMING else -math.inf)
        return max(earliest - _DEBOUNCE, time - LOOKAHEAD)
