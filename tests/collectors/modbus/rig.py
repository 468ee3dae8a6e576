"""A collector running on a thread of its own, for tests to watch."""

import asyncio
import contextlib
import threading

from monitor.collectors.modbus import ModbusCollector
from monitor.config import Binding
from monitor.config.modbus import ModbusConnection, ModbusPoint
from monitor.model.station import Signal
from tests.support.peers import wait_for

PATIENT = 20.0  # a timeout that a loaded machine never reaches
BRIEF = 0.15  # for tests that wait timeouts out; they hold whatever else times out meanwhile


def connection_to(server, **settings):
    kind = "modbus_rtu_tcp" if server.rtu else "modbus_tcp"
    return {"type": kind, "host": "127.0.0.1", "port": server.port, **settings}


def holding(address, **keys):
    return {"table": "holding", "address": address, **keys}


def bind(points):
    return [Binding("elm", Signal(tag), "level", ModbusPoint(**keys)) for tag, keys in points.items()]


class Rig:
    def __init__(self, connection, points):
        settings = ModbusConnection(**{"period": 0.02, "timeout": PATIENT, **connection})
        self.collector = ModbusCollector("plc", settings, bind(points))
        self.health = self.collector.health
        self.readings = []

    def put(self, readings, committed=None):
        self.readings.extend(readings)

    def values(self, tag):
        return [reading.value for reading in list(self.readings) if reading.tag == tag]

    def seen(self):
        """Every value that each tag has had."""
        return {tag: set(self.values(tag)) for tag in {reading.tag for reading in list(self.readings)}}

    def wait(self, *tags, more=3):
        """Until each tag has that many readings more than now."""
        goals = {tag: len(self.values(tag)) + more for tag in tags}
        wait_for(lambda: all(len(self.values(tag)) >= goal for tag, goal in goals.items()), f"readings of {tags}")


@contextlib.contextmanager
def collecting(connection, points):
    rig = Rig(connection, points)
    loop = asyncio.new_event_loop()
    task = loop.create_task(rig.collector.run(rig))
    thread = threading.Thread(target=loop.run_until_complete, args=[asyncio.wait([task])], daemon=True)
    thread.start()
    try:
        yield rig
    finally:
        loop.call_soon_threadsafe(task.cancel)
        thread.join(30)
        loop.close()
    assert task.cancelled()
