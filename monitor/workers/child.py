"""A child process that exchanges pickled messages with its parent, and never outlives it."""

from __future__ import annotations

import ctypes
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from queue import Queue, SimpleQueue
from typing import IO, Any, NamedTuple, Self

_PR_SET_PDEATHSIG = 1
_PIPE_BYTES = 2**20  # the most that Linux usually allows
_MOST_UNREAD = 4  # messages, after which the parent's `send` waits


class Ended(NamedTuple):
    """The last message from every child."""

    code: int

    def __str__(self) -> str:
        return f"was ended by signal {-self.code}" if self.code < 0 else f"exited with status {self.code}"


Inbox = SimpleQueue[tuple["Child", Any]]


class Child:
    """Runs `main(parent)` for the length of a `with` block, and puts what it sends into `inbox`.

    It is a new interpreter, as a fork would inherit our threads' locks and our connections to the store. It ends with
    the thread that made it.
    """

    def __init__(self, main: Callable[[Parent], None], inbox: Inbox) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, main.__module__, main.__name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,  # Ctrl-C is for the parent, which knows in what order to stop
        )
        self.pid = self._process.pid
        _widen(self._process.stdin, self._process.stdout)
        self._listener = threading.Thread(target=self._listen, args=[inbox], name=f"child {self.pid}", daemon=True)
        self._listener.start()

    def send(self, message: object) -> None:
        """If it has died, the inbox says so."""
        assert self._process.stdin
        with suppress(OSError):
            _write(self._process.stdin, message)

    def _listen(self, inbox: Inbox) -> None:
        assert self._process.stdout
        try:
            with self._process.stdout as stream, suppress(EOFError, pickle.UnpicklingError):
                while True:
                    inbox.put((self, pickle.load(stream)))
        finally:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(1.0)  # for its own status, if it is on its way out
            self._process.kill()
            inbox.put((self, Ended(self._process.wait())))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        assert self._process.stdin
        self._process.kill()
        self._listener.join()
        with suppress(OSError):
            self._process.stdin.close()


class Parent:
    """The other end, inside the child."""

    def __init__(self) -> None:
        self._out = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)  # so that nothing printed can pass for a message
        self._unread: Queue[Any] = Queue(_MOST_UNREAD)
        threading.Thread(target=self._listen, args=[os.fdopen(os.dup(0), "rb")], daemon=True).start()

    def receive(self) -> Any:
        return self._unread.get()

    def send(self, message: object) -> None:
        try:
            _write(self._out, message)
        except OSError:
            os._exit(1)

    def _listen(self, stream: IO[bytes]) -> None:
        """The pipe closes however the parent ends, and whatever we are doing is then of no use."""
        try:
            with suppress(EOFError, pickle.UnpicklingError):
                while True:
                    self._unread.put(pickle.load(stream))
        finally:
            os._exit(1)


def _widen(*pipes: IO[bytes] | None) -> None:
    """A message that does not fit keeps its sender waiting, each time that the busy reader has to be interrupted."""
    if sys.platform == "linux":
        import fcntl

        for pipe in filter(None, pipes):
            with suppress(OSError):
                fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def _write(stream: IO[bytes], message: object) -> None:
    stream.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    stream.flush()


def _run(module: str, name: str) -> None:
    for ignored in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):  # a service manager sends its signal to us all
        if hasattr(signal, ignored):
            signal.signal(getattr(signal, ignored), signal.SIG_IGN)
    if sys.platform == "linux":  # this also ends a child in which no Python runs any more
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    main = getattr(import_module(module), name)
    main(Parent())


if __name__ == "__main__":
    _run(*sys.argv[1:])
