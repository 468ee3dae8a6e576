"""Whether a well is overflowing. Its level then says nothing of inflow."""

from __future__ import annotations

from monitor.analyzers.arrays import given
from monitor.analyzers.runs.slices import Slices, slice_means
from monitor.analyzers.signals import Tracks
from monitor.model.readings import Floats, Mask
from monitor.model.station import Station

RIPPLE = 0.02
"""Metres of waves and noise. A well that spills stays at its overflow level, and may read this far under it."""


def brim_level(station: Station) -> float:
    """The level at which it spills, as the overflow alarm has it; NaN if that is not given."""
    limit = station.alarm_setting("overflow").limit
    return given(station.wet_well.overflow_level if limit is None else limit)


def overflowing(station: Station, tracks: Tracks, slices: Slices, level: Floats) -> Mask:
    """With twice the ripple, so that a sensor which reads a little low never passes a spill off as no inflow."""
    return (level >= brim_level(station) - 2 * RIPPLE) | (slice_means(tracks.station.get("overflow"), slices) > 0)
