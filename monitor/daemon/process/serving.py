"""The daemon as a process: signals, reloads, limits and systemd."""

from __future__ import annotations

import faulthandler
import logging
import os
import signal
import socket
import time
from collections.abc import Callable
from contextlib import suppress

from monitor.config import Config
from monitor.daemon.daemon import Daemon
from monitor.daemon.process import reloading
from monitor.daemon.process.logs import Log
from monitor.daemon.process.tuning import tune_memory, tune_polling
from monitor.model.errors import InputError, WorkError
from monitor.store import StoreError

log = logging.getLogger(__name__)

_TURN_S = 0.25


def serve(load: Callable[[], Config], verbose: bool = False, watchdog: float | None = None) -> None:
    """Run until SIGTERM or SIGINT. `load` reads the station file, at the start and at each reload.

    With `watchdog`, the process exits once it has been hung for that many seconds.
    """
    signals, formatter = _Signals(), Log()
    formatter.install(verbose)

    def load_quietly() -> Config:
        config = load()
        formatter.hide_secrets_of(config)
        return config

    config = load_quietly()
    tune_memory()
    tune_polling()
    with Daemon(config) as daemon:
        _announce("Wetwell is running", config)
        _exit_unless_called_again(watchdog)
        while not signals.stop:
            if not daemon.runtime.hung():
                _tell_systemd("WATCHDOG=1")
                _exit_unless_called_again(watchdog)
            with suppress(StoreError):  # the parts that write report it
                if (request := reloading.asked(daemon.store)) or signals.reload:
                    signals.reload = False
                    refusal = _reload(daemon, load_quietly)
                    if request:
                        reloading.answer(daemon.store, request, refusal)
            time.sleep(_TURN_S)
        faulthandler.cancel_dump_traceback_later()
        _tell_systemd("STOPPING=1")
        log.info("Stopping")
    log.info("Stopped")


def _reload(daemon: Daemon, load: Callable[[], Config]) -> str | None:
    """Why the station file was not taken on, if it was not."""
    try:
        daemon.reload(load())
    except (InputError, WorkError) as error:
        log.error("The station file was not reloaded, so the previous one is still in use. %s", error)
        return str(error)
    except Exception as error:  # supervision: whatever a new file does, the old one must go on
        log.exception("The station file was not reloaded")
        return f"Reloading failed with {type(error).__name__}; the daemon's log has details."
    _announce("The station file was reloaded", daemon.config)
    return None


def _announce(what: str, config: Config) -> None:
    count = len(config.stations)
    shard = " in shard {}/{}".format(*config.part) if config.part else ""
    log.info("%s: %d station%s%s, stored in %s", what, count, "s" * (count != 1), shard, config.data_dir)
    if not config.bindings:
        log.warning("No signal has a connection, so nothing is collected")
    _tell_systemd("READY=1")


class _Signals:
    """Handlers only set flags, as they may interrupt code that holds a lock."""

    def __init__(self) -> None:
        self.stop = self.reload = False
        for name, flag in (("SIGTERM", "stop"), ("SIGINT", "stop"), ("SIGBREAK", "stop"), ("SIGHUP", "reload")):
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), lambda *_, flag=flag: setattr(self, flag, True))


def _exit_unless_called_again(within: float | None) -> None:
    """The timer needs no interpreter lock, so it ends even a process in which no Python runs. It logs every stack."""
    if within:
        faulthandler.dump_traceback_later(within, exit=True)


def _tell_systemd(state: str) -> None:
    address = os.environ.get("NOTIFY_SOCKET")
    if address and hasattr(socket, "AF_UNIX"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            channel.sendto(state.encode(), "\0" + address[1:] if address.startswith("@") else address)
