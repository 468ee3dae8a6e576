"""Many stations' work shared among the cores."""

from __future__ import annotations

import os
import pickle
import tempfile
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack
from itertools import chain
from queue import SimpleQueue
from typing import IO, Any, NamedTuple, TypeVar

from monitor.model.errors import WorkError
from monitor.workers.child import Child, Ended, Inbox, Parent

T = TypeVar("T")

_WORTH_SHARING_S = 10 * 86400.0  # of stations' history; less is analyzed in about the time that workers take to start
_MOST_WORKERS = 8  # each may take a few hundred MB


class Job(NamedTuple):
    """One call of `work(*arguments)`, or of `work(*arguments, items)`. It must all be fit to pickle."""

    name: str
    arguments: tuple[Any, ...]
    items: Iterable[Any] | None = None  # none of them None. Only a few are in memory at once


def cores() -> int:
    """Those that this process may use, as `taskset` or systemd's CPUAffinity has set them."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_WORKERS)


def is_worth_sharing(spans: Iterable[tuple[float, float]]) -> bool:
    """From the first and last time of each station's history. The longest is not made any quicker."""
    lengths = sorted(last - first for first, last in spans)
    return cores() > 1 and sum(lengths[:-1]) > _WORTH_SHARING_S


def one_by_one(work: Callable[..., T], jobs: Iterable[Job]) -> Generator[tuple[str, T]]:
    for job in jobs:
        yield job.name, work(*job.arguments, *([] if job.items is None else [job.items]))


def shared_out(work: Callable[..., T], jobs: Iterable[Job]) -> Generator[tuple[str, T]]:
    """What `one_by_one` gives or raises, in the same order, from worker processes. Closing it ends them."""
    inbox: Inbox = SimpleQueue()
    busy: dict[Child, tuple[int, str]] = {}
    idle: list[Child] = []
    done: dict[int, tuple[str, T | Exception]] = {}
    given, most = 0, cores()

    def wait_for_one() -> None:
        child, outcome = inbox.get()
        if child not in busy:  # it has died while idle, and another can take its place
            idle.remove(child)
            return
        number, name = busy.pop(child)
        if isinstance(outcome, Ended):
            outcome = WorkError(f"the process that was working on {name} {outcome}. Check that memory has not run out.")
        else:
            idle.append(child)
        done[number] = name, outcome

    def ready() -> Iterator[tuple[str, T]]:
        nonlocal given
        while given in done:
            name, outcome = done.pop(given)
            if isinstance(outcome, Exception):
                raise outcome
            given += 1
            yield name, outcome

    with ExitStack() as children:
        for number, job in enumerate(jobs):
            while len(busy) >= most:
                wait_for_one()
            child = idle.pop() if idle else children.enter_context(Child(_serve, inbox))
            busy[child] = number, job.name
            for message in chain([(work, job.arguments, job.items is not None)], job.items or (), [None]):
                child.send(message)
            yield from ready()
        while busy:
            wait_for_one()
            yield from ready()
        yield from ready()


def _serve(parent: Parent) -> None:
    while True:
        work, arguments, has_items = parent.receive()
        items = iter(parent.receive, None)
        try:
            with ExitStack() as stack:
                spooled = [_spooled(items, stack)] if has_items else list(items)
                outcome = work(*arguments, *spooled)
        except Exception as error:  # it is raised again in the parent
            error.add_note("".join(["In a worker process:\n", *traceback.format_tb(error.__traceback__)]))
            outcome = error
            for _ in items:
                pass
        parent.send(outcome)


def _spooled(items: Iterable[Any], stack: ExitStack) -> Iterator[Any]:
    """They are taken at once, so that the parent can go on to the next worker. The file has no name to leave behind."""
    try:
        file: IO[bytes] = stack.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
        sizes = [_append(file, pickle.dumps(item, pickle.HIGHEST_PROTOCOL)) for item in items]
    except OSError as error:
        raise WorkError(
            f"a station's readings could not be kept in {tempfile.gettempdir()}: {error}. Set TMPDIR to another folder."
        ) from None
    file.seek(0)
    return (pickle.loads(file.read(size)) for size in sizes)


def _append(file: IO[bytes], data: bytes) -> int:
    written = 0
    while written < len(data):
        written += file.write(memoryview(data)[written:])
    return written
