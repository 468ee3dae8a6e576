"""Clean readings: how long each holds, and which are spikes or frozen."""

from monitor.analyzers.signals.track import FAST_POLL, LOOKAHEAD, Track, Tracks

__all__ = ["FAST_POLL", "LOOKAHEAD", "Track", "Tracks"]
