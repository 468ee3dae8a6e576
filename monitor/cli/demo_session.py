"""The demo from start to end: simulate, store the history, run the daemon, and show what it finds."""

from __future__ import annotations

import logging
import socket
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rich.console import Console
from rich.live import Live
from rich.text import Text

from monitor.cli.demo_stations import DAYS, scenarios
from monitor.cli.demo_view import View
from monitor.config import Config, load
from monitor.daemon import Daemon
from monitor.daemon.process.logs import Log
from monitor.daemon.stored.catch_up import catch_up
from monitor.daemon.stored.importing import import_history
from monitor.model.display import UnitSystem
from monitor.model.errors import WorkError
from monitor.simulator import write_station_file
from monitor.simulator.live import LiveStation
from monitor.simulator.modbus import HOST, ModbusStations
from monitor.store import Store

_CONNECTION = "simulator"
_POLL_S = 2.0
_PRINT_EVERY_S = 30.0  # into a pipe or a file, where a table cannot be redrawn
_START_WITHIN_S = 60.0


class _Stopped(Exception):
    pass


class Session:
    def __init__(self, units: UnitSystem, port: int, stopped: Callable[[], bool]) -> None:
        self._units, self._port, self._stopped = units, port, stopped
        self._stations = [LiveStation(scenario) for scenario in scenarios(time.time())]

    def run(self, duration: float) -> None:
        Log().install(verbose=False)
        logging.getLogger("monitor").setLevel(logging.WARNING)
        with (
            suppress(_Stopped),
            tempfile.TemporaryDirectory(prefix="wetwell-demo-", ignore_cleanup_errors=True) as folder,
            ModbusStations(self._stations) as server,
        ):
            config = self._configure(Path(folder, "stations.yaml"), server)
            _say(f"Simulating {DAYS} days of history for {len(self._stations)} stations...")
            self._store_history(config)
            with Daemon(config) as daemon:
                _say("Analyzing it...")
                catch_up(config, daemon.store, lambda *_: self._pause(0))
                self._wait_until_live(daemon)
                self._show(daemon, duration)
        _say("The demo has stopped, and its files are removed.")

    def _configure(self, path: Path, server: ModbusStations) -> Config:
        write_station_file(
            path,
            [live.station for live in self._stations],
            lambda station, signal: {"connection": _CONNECTION, **server.point(station, signal)},
            units=self._units,
            currency="USD",
            web={"listen": f"{HOST}:{_usable_port(self._port)}"},
            connections={
                _CONNECTION: {"type": "modbus_tcp", "host": HOST, "port": server.port, "period": f"{_POLL_S:g} s"}
            },
        )
        return load(path)

    def _store_history(self, config: Config) -> None:
        with Store.open(config.data_dir, config.stations) as store:
            for live in self._stations * 2:  # the second round brings the seconds that the first took
                self._pause(0)
                import_history(store, [(live.station.id, live.advance(time.time()))])

    def _wait_until_live(self, daemon: Daemon) -> None:
        deadline = time.monotonic() + _START_WITHIN_S
        while not (daemon.runtime.health[_CONNECTION].polls and _answers(daemon.config.web.port)):
            if time.monotonic() > deadline:
                raise WorkError("The demo's Modbus server or console did not start. The lines above say why.")
            self._pause(0.1)

    def _show(self, daemon: Daemon, duration: float) -> None:
        console, view = Console(), View(self._stations, daemon.store, self._units)
        print(f"\nConsole:      {daemon.config.web.url}\nStation file: {daemon.config.path}\n", flush=True)
        end = time.monotonic() + duration
        with _screen(console) as (draw, period):
            while True:
                readings = daemon.runtime.health[_CONNECTION].readings
                heading = f"{time.strftime('%H:%M:%S')}  {readings:,} live readings over Modbus TCP. Ctrl-C stops."
                draw("\n".join([heading, *view.lines(console.width)]))
                if not (left := end - time.monotonic()) > 0:
                    return
                self._pause(min(period, left))

    def _pause(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while not self._stopped():
            if (left := end - time.monotonic()) <= 0:
                return
            time.sleep(min(left, 0.1))
        raise _Stopped


@contextmanager
def _screen(console: Console) -> Iterator[tuple[Callable[[str], None], float]]:
    """How to draw the table, and how often."""
    if console.is_interactive:
        with Live(console=console, auto_refresh=False) as live:
            yield lambda text: live.update(Text(text), refresh=True), _POLL_S
    else:
        yield lambda text: print(text, end="\n\n", flush=True), _PRINT_EVERY_S


def _usable_port(wanted: int) -> int:
    try:
        probe = socket.create_server((HOST, wanted))
    except OSError:
        _say(f"Port {wanted} cannot be used, so the console takes a free one.")
        probe = socket.create_server((HOST, 0))
    with probe:
        return int(probe.getsockname()[1])


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
