"""Reviews of recorded history, worked out on another core while the live pass follows a few days behind."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

from monitor.analyzers.flow.estimator import Knowledge
from monitor.analyzers.flow.trials import Trials
from monitor.analyzers.reviewer import Handover, Reviewed
from monitor.analyzers.signals import Tracks

MOST_AHEAD = 4
"""Reviews by which the live pass may follow. One that learns the well takes as long as three or four others."""

_MOST_READINGS = 1_000_000  # about 50 MB, with what is worked out from them


def reviews_ahead(tracks: Tracks) -> int:
    """The alarm rules need the readings, so those of a quickly polled station are not kept waiting long."""
    return MOST_AHEAD if sum(len(track.time) for track in tracks.all) < _MOST_READINGS else 1


class Done(NamedTuple):
    reviewed: Reviewed
    trials: Trials | None


class Errand(NamedTuple):
    """A review, and if there is time for them, the live pass's trials over the same slices."""

    review: Callable[[Handover], Reviewed]
    trials: Callable[[Knowledge], Trials | None] | None

    def run(self, earlier: Handover) -> tuple[Done, Handover]:
        reviewed = self.review(earlier)
        return Done(reviewed, self.trials(earlier.known) if self.trials else None), reviewed.handover


Step = Callable[[Handover], tuple[Done, Handover]]


class Aside(Protocol):
    """Somewhere else to work. It changes when a thing is found, and never what is found."""

    @property
    def has_time(self) -> bool:
        """Whether it is about to run out of work."""

    def begin(self, step: Step, earlier: Handover | None, /) -> Callable[[], Done | None] | None:
        """Without `earlier` it goes on from the last step. It returns what waits for the outcome.

        None, now or as the outcome, leaves the work to the caller. Outcomes are asked for once each, in order.
        """


class Nowhere:
    """The `Aside` of a process that has only its own core."""

    has_time = False

    def begin(self, step: Step, earlier: Handover | None, /) -> None:
        return None
