"""The services that a station file asks for. Each is imported only then, and in its own thread."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import partial
from importlib import import_module

from monitor.config import Config
from monitor.store import Store
from monitor.store.runtime import Runtime


def services(config: Config, store: Store, runtime: Runtime) -> dict[str, Callable[[threading.Event], None]]:
    """What to run, by the name of its part."""

    def run(module: str, name: str, stop: threading.Event) -> None:
        getattr(import_module(module), name)(config, store, runtime).run(stop)

    table = [
        ("the notifier", "monitor.outputs.notify", "Notifier", True),  # it also ends shelving
        ("the fault alarms", "monitor.daemon.upkeep.fault_alarms", "FaultAlarms", True),
        ("the studies", "monitor.daemon.analysis.studies", "Studies", True),
        ("the console", "monitor.web", "Console", config.web.enabled),
        ("the InfluxDB output", "monitor.outputs.influxdb", "InfluxOutput", config.influxdb),
        ("the MQTT output", "monitor.outputs.mqtt", "MqttOutput", config.publish),
        ("the reports", "monitor.reports.schedule", "Reporter", config.reports.schedule),
    ]
    return {part: partial(run, module, name) for part, module, name, wanted in table if wanted}
