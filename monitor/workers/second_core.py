"""One piece of work at a time on another core, while the caller goes on with its own."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from importlib import import_module
from queue import SimpleQueue
from typing import Any, Self, TypeVar

from monitor.workers.child import Child, Inbox, Parent

T = TypeVar("T")


class SecondCore:
    """Call it with work that changes nothing and is fit to pickle. Call what it returns before it is given any more.

    The caller does the work itself until the child process is ready, and whenever the work fails there. So a failure
    is raised where it would have been, and the child's death costs only time.
    """

    def __init__(self, module: str, worth_starting: int) -> None:
        """The child imports `module` ahead, and is not started for fewer pieces than `worth_starting`."""
        self._module, self._to_go = module, worth_starting
        self._inbox: Inbox = SimpleQueue()
        self._children = ExitStack()
        self._child: Child | None = None
        self._idle = False

    def __call__(self, work: Callable[[], T]) -> Callable[[], T]:
        self._to_go -= 1
        if self._to_go == 0:
            self._child = self._children.enter_context(Child(_serve, self._inbox))
            self._child.send(partial(_load, self._module))
        if not self._idle and not self._inbox.empty():
            self._answer()
        if not (self._child and self._idle):
            return work
        self._idle = False
        self._child.send(work)
        return lambda: found[0] if (found := self._answer()) else work()

    def _answer(self) -> list[Any]:
        """The outcome alone in a list, or an empty one."""
        _, message = self._inbox.get()
        self._idle = isinstance(message, list)  # or the child has ended
        return message if self._idle else []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._children.close()


def _load(module: str) -> None:
    import_module(module)


def _serve(parent: Parent) -> None:
    while True:
        work = parent.receive()
        try:
            outcome = [work()]
        except Exception:  # the parent tries it again, and so has the error with its traceback
            outcome = []
        parent.send(outcome)
