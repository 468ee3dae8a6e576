"""The monitor's own trouble as `monitor_fault` alarms."""

from __future__ import annotations

import math
import threading
import time

from monitor.config import Config
from monitor.model.alarms import AlarmEvent, setting_of
from monitor.store import Position, Store, StoreError, alarms
from monitor.store.runtime import Runtime

_KIND = "monitor_fault"
_TURN_S = 0.5
_UNHEARD_S = 600.0  # a part that has said nothing for this long since a start or a reload is gone, or well
STALLED_S = 600.0


class FaultAlarms:
    """Also finds the faults that a part cannot report itself: a loop that hangs, and an output that stands still."""

    def __init__(self, config: Config, store: Store, runtime: Runtime) -> None:
        self._store, self._runtime = store, runtime
        self._setting = setting_of(_KIND, config.alarms)
        self._router = alarms.Router(config.notify, config.timezone)
        self._began = time.monotonic()
        self._since: dict[str, float] = {}
        self._moved: dict[str, tuple[Position, float]] = {}
        self._outputs = ["influxdb"] * bool(config.influxdb and config.influxdb.forward)
        self._outputs += ["mqtt readings"] * bool(config.publish and config.publish.readings)
        with store.read() as connection:
            standing = alarms.list_alarms(connection, time.time(), kind=_KIND, standing=True)
        self._raised = {alarm.subject for alarm in standing}

    def run(self, stop: threading.Event) -> None:
        while not stop.wait(_TURN_S):
            self.turn(time.monotonic())

    def turn(self, uptime: float) -> None:
        self._check_loops()
        for name in self._outputs:
            self._check_output(name, uptime)
        faults = self._runtime.faults() if self._setting.enabled else {}
        self._since = {part: self._since.get(part, uptime) for part in faults}
        delay = self._setting.delay or 0.0
        begun = {part for part in faults.keys() - self._raised if uptime - self._since[part] >= delay}
        unheard = uptime - self._began > _UNHEARD_S or not self._setting.enabled
        ended = {part for part in self._raised - faults.keys() if unheard or self._runtime.is_recovered(part)}
        if begun or ended:
            self._record({part: faults.get(part) for part in sorted(begun | ended)})

    def _record(self, messages: dict[str, str | None]) -> None:
        now, priority = time.time(), self._setting.priority or "medium"
        events = [
            AlarmEvent("", _KIND, None, bool(message), now, priority, message or "It works again.", part)
            for part, message in messages.items()
        ]
        try:
            with self._store.transaction() as connection:
                alarms.record(connection, events, self._router, now, page=True)
        except StoreError:
            return  # the log and the console have the fault; it is tried again at the next turn
        self._raised ^= messages.keys()

    def _check_loops(self) -> None:
        if hung := self._runtime.hung():
            self._runtime.fault("progress", f"Wetwell has been hung for a minute in {' and '.join(hung)}. Restart it.")
        else:
            self._runtime.recovered("progress")

    def _check_output(self, name: str, uptime: float) -> None:
        part, position = f"forwarding ({name})", self._store.cursors.position(name)
        seen, since = self._moved.get(name, (None, math.inf))
        explained = any(other.startswith(name.split()[0]) for other in self._runtime.faults())
        if position != seen or explained or not len(self._store.cursors.after(position, 1)):
            self._moved[name] = position, uptime
            self._runtime.recovered(part)
        elif uptime - since >= STALLED_S:
            self._runtime.fault(
                part, f"The output {name!r} has sent nothing for 10 minutes, but has a backlog. Restart Wetwell."
            )
