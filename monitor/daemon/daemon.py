"""Starting, reloading and stopping the parts, in an order that loses nothing."""

from __future__ import annotations

import time
from contextlib import ExitStack
from typing import TYPE_CHECKING, Self

from monitor.config import Config
from monitor.daemon import analysis
from monitor.daemon.analysis.worker_process import LARGE_FLEET, AnalysisProcess
from monitor.daemon.collection.collecting import Collecting
from monitor.daemon.collection.intake import Intake
from monitor.daemon.services import services
from monitor.daemon.supervision import Worker
from monitor.daemon.upkeep import housekeeping
from monitor.model.errors import InputError, WorkError
from monitor.store import Store, lock
from monitor.store.runtime import STORING, Runtime

if TYPE_CHECKING:
    from monitor.daemon.analysis.scheduler import Analysis

_SERVICES_STOP_S = 6.0


class Daemon:
    """Runs in threads of its own for the length of a `with` block. Signals and logging are left to the caller."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.runtime = Runtime()
        self._services: list[Worker] = []

    def __enter__(self) -> Self:
        config, runtime = self.config, self.runtime
        with ExitStack() as stack:  # it unwinds from the collectors to the lock, so each part can finish its work
            stack.enter_context(lock.hold(config.data_dir))
            self.store = store = stack.enter_context(
                Store.open(config.data_dir, config.stations, survive_power_loss=config.store.survive_power_loss)
            )
            self._intake = intake = Intake(store, runtime)
            self._analysis = _analysis_for(config)(store, runtime, lambda: intake.complete_until)
            self._analysis.configure(config)
            self._housekeeping = housekeeping.Housekeeping(config.store, store, runtime)
            stack.callback(Worker(housekeeping.PART, self._housekeeping.run, runtime).stop)
            stack.callback(self._stop_services)
            stack.callback(Worker(analysis.PART, self._analysis.run, runtime).stop)
            stack.callback(Worker(STORING, intake.run, runtime).stop)
            self._collecting = Collecting(intake, runtime, store)
            stack.callback(self._collecting.close)
            self._collecting.start_missing(config)
            self._start_services()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def reload(self, config: Config) -> None:
        """Go on with another station file. If it cannot be taken on, this raises, and the old one stays."""
        if config.data_dir.resolve() != self.config.data_dir.resolve():
            raise InputError(f"{config.path}: data_dir cannot change while Wetwell runs. Restart it instead.")
        if config.store.survive_power_loss != self.config.store.survive_power_loss:
            raise InputError(f"{config.path}: store.survive_power_loss cannot change while Wetwell runs. Restart it.")
        self._stop_services()
        self._collecting.stop_changed(config)
        try:
            if not self._intake.flush():  # what waits would otherwise be stored under the new units
                raise WorkError("Readings cannot be stored at present. Fix that first; the log gives the cause.")
            self.runtime.forget_faults()
            self._analysis.configure(config)
            self.config, self._housekeeping.settings = config, config.store
        finally:
            self._collecting.start_missing(self.config)
            self._start_services()

    def _start_services(self) -> None:
        wanted = services(self.config, self.store, self.runtime)
        self._services = [Worker(part, work, self.runtime) for part, work in wanted.items()]

    def _stop_services(self) -> None:
        deadline = time.monotonic() + _SERVICES_STOP_S
        for service in self._services:
            service.ask_to_stop()
        for service in self._services:
            service.stop(max(0.0, deadline - time.monotonic()))


def _analysis_for(config: Config) -> type[Analysis | AnalysisProcess]:
    if len(config.stations) > LARGE_FLEET:
        return AnalysisProcess
    from monitor.daemon.analysis.scheduler import Analysis  # with a worker, only that needs the engine's libraries

    return Analysis
