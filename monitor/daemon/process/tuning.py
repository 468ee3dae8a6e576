"""Settings of the interpreter and the operating system for a process that runs for years."""

from __future__ import annotations

import ctypes
import gc
import sys
from contextlib import suppress

_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8  # options of glibc's mallopt


def tune_memory() -> None:
    # The collector would otherwise stop the polls to look through a large station file again and again. This comes
    # before any engine is made, as a frozen one would never be freed when it is replaced.
    gc.collect()
    gc.freeze()
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        # Left alone, glibc keeps for each thread the most memory that it has ever used.
        mallopt(_M_ARENA_MAX, 1)
        mallopt(_M_MMAP_THRESHOLD, 256 * 1024)


def tune_polling() -> None:
    # The polling thread gives up the interpreter at every socket call, and waits this long for it if another is busy.
    sys.setswitchinterval(0.0005)
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)  # each connection takes one, and 1,024 is usual
        with suppress(ValueError, OSError):
            wanted = 65536 if hard == resource.RLIM_INFINITY else min(hard, 65536)
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
