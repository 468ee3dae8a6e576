"""Watches the SCADA that is the Sparkplug nodes' primary host. Wetwell never claims that role itself.

A node that has a primary host leaves the broker when that host does, and not every node says so. Its metrics are sent
only on change, so they would seem to hold for as long as the host is away.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Sequence

from monitor.collectors.mqtt.source import PayloadError, Sample, Source
from monitor.collectors.mqtt.sparkplug import SparkplugNode
from monitor.collectors.problems import Problems
from monitor.config.mqtt import SPARKPLUG_NAMESPACE


def state_topics(host: str) -> tuple[str, str]:
    """Those of Sparkplug 3.0 and 2.2."""
    return f"{SPARKPLUG_NAMESPACE}/STATE/{host}", f"STATE/{host}"


class PrimaryHost(Source):
    def __init__(self, subscription: str, nodes: Sequence[SparkplugNode], problems: Problems) -> None:
        self.subscription, self.bindings = subscription, []
        self._nodes, self._problems = nodes, problems
        self._came_online = -math.inf  # by its own clock
        self._has_just_left = False

    def decode(self, topic: str, payload: bytes, retained: bool, now: float) -> Iterable[Sample]:
        if not payload:  # the retained state was cleared
            return ()
        online, stamp = _state(payload)
        if online:
            self._came_online = -math.inf if stamp is None else stamp
        elif stamp is None or stamp >= self._came_online:  # else it is the will of an earlier connection
            self._has_just_left = True
            text = "the primary host is offline, and nodes that wait for it send nothing until it is back"
            self._problems.note(topic, "offline", text)
        return ()

    def expired(self, uptime: float, now: float) -> Sequence[Sample]:
        if self._has_just_left:
            self._has_just_left = False
            for node in self._nodes:
                node.may_have_left(uptime)
        return ()


def _state(payload: bytes) -> tuple[bool, float | None]:
    """Whether the host is online, and when that connection of its began."""
    if (text := payload.strip()) in (b"ONLINE", b"OFFLINE"):
        return text == b"ONLINE", None
    try:
        state = json.loads(text[:500])
    except ValueError:
        state = None
    if not (isinstance(state, dict) and isinstance(state.get("online"), bool)):
        raise PayloadError("this is not a Sparkplug host's state. Check `primary_host`")
    stamp = state.get("timestamp")
    return state["online"], stamp if isinstance(stamp, int | float) else None
