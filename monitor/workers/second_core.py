"""A chain of steps on another core, while the caller goes on with its own work."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from importlib import import_module
from queue import SimpleQueue
from typing import Any, Self, TypeVar

from monitor.workers.child import Child, Ended, Inbox, Parent

State = TypeVar("State")
Outcome = TypeVar("Outcome")


class SecondCore:
    """A step takes a state, and returns its outcome and the next state. It changes nothing, and is fit to pickle.

    A step is left to the caller until the child process is ready, and whenever it fails there. So a failure is raised
    where it would have been, and the child's death costs only time.
    """

    def __init__(self, module: str, worth_starting: int) -> None:
        """The child imports `module` ahead, and is not started for fewer steps than `worth_starting`."""
        self._module, self._to_go = module, worth_starting
        self._inbox: Inbox = SimpleQueue()
        self._children = ExitStack()
        self._child: Child | None = None
        self._ready = False
        self._unclaimed = 0  # outcomes

    @property
    def has_time(self) -> bool:
        """Whether no step waits behind the one that the child may be working on."""
        return self._ready and self._unclaimed - self._inbox.qsize() <= 1

    def begin(
        self, step: Callable[[State], tuple[Outcome, State]], state: State | None
    ) -> Callable[[], Outcome | None] | None:
        """Without a `state`, it goes on from the last step. It returns what waits for the outcome.

        None, now or as the outcome, leaves the step to the caller. Ask for each outcome once, and in order.
        """
        self._to_go -= 1
        if self._to_go == 0:
            self._child = self._children.enter_context(Child(_serve, self._inbox))
            self._child.send(self._module)
        if not self._ready and not self._inbox.empty():
            self._ready = not isinstance(self._inbox.get()[1], Ended)
        if not (self._child and self._ready):
            return None
        self._child.send((step, state))
        self._unclaimed += 1
        return self._claim

    def _claim(self) -> Any:
        self._unclaimed -= 1
        outcome = self._inbox.get()[1] if self._ready else None
        self._ready = self._ready and not isinstance(outcome, Ended)
        return outcome if self._ready else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._children.close()


def _serve(parent: Parent) -> None:
    import_module(parent.receive())
    parent.send("ready")
    state = None
    while True:
        step, given = parent.receive()
        outcome, state = None, state if given is None else given
        if state is not None:
            try:
                outcome, state = step(state)
            except Exception:  # the parent tries it again, and so has the error with its traceback
                state = None
        parent.send(outcome)
