"""`wetwell`, with its own code shown only what Windows has.

Libraries see the real system, as they have code of their own for Windows that cannot run here.
"""

import asyncio
import builtins
import pkgutil
import sys
from importlib import import_module

MODULES = {"fcntl", "grp", "posix", "pty", "pwd", "resource", "syslog", "termios", "tty"}
NAMES = {
    "os": "fork getuid geteuid getgid chown fchmod killpg nice setsid statvfs sync fdatasync uname getloadavg mkfifo "
    "pread pwrite sysconf wait4 sched_getaffinity setpriority O_DIRECTORY O_NONBLOCK O_NOFOLLOW O_CLOEXEC",
    "select": "epoll poll",
    "signal": "SIGALRM SIGCHLD SIGHUP SIGKILL SIGPIPE SIGQUIT SIGUSR1 SIGUSR2 alarm pause pthread_sigmask setitimer",
    "socket": "AF_UNIX MSG_DONTWAIT MSG_NOSIGNAL SO_REUSEPORT TCP_USER_TIMEOUT",
    "sys": "",
    "time": "clock_gettime tzset CLOCK_BOOTTIME CLOCK_MONOTONIC",
}
CHANGED = {("sys", "platform"): "win32", ("os", "name"): "nt"}
real_import = builtins.__import__


class Reduced:
    def __init__(self, module):
        self._module = module

    def __getattr__(self, name):
        if name in NAMES[self._module.__name__].split():
            raise AttributeError(f"Windows has no {self._module.__name__}.{name}")
        return CHANGED.get((self._module.__name__, name)) or getattr(self._module, name)


def reduced_import(name, importer=None, *more, **named):
    ours = (importer or {}).get("__name__", "").partition(".")[0] == "monitor"
    if ours and name in MODULES:
        raise ModuleNotFoundError(f"Windows has no {name}")
    module = real_import(name, importer, *more, **named)
    return Reduced(module) if ours and name in NAMES else module


if __name__ == "__main__":
    builtins.__import__ = reduced_import
    asyncio.SelectorEventLoop.add_signal_handler = asyncio.AbstractEventLoop.add_signal_handler  # which refuses
    for found in pkgutil.walk_packages(import_module("monitor").__path__, "monitor."):
        if found.name != "monitor.__main__":
            import_module(found.name)
    sys.modules["monitor.cli"].main()
