"""Readings from an MQTT broker: bare values, JSON, Sparkplug B, and what an edge Wetwell forwards."""

from monitor.collectors.base import Archive, Asking, Heard, Setup
from monitor.collectors.mqtt.collector import MqttCollector
from monitor.collectors.mqtt.once import read_once
from monitor.config.mqtt import MqttConnection

__all__ = ["MqttCollector", "make_collector", "poll", "read_once"]


def make_collector(setup: Setup[MqttConnection], archive: Archive) -> MqttCollector:
    return MqttCollector(setup.name, setup.connection, setup.bindings, archive.instance, setup.zone, setup.data_dir)


async def poll(setup: Setup[MqttConnection], asking: Asking) -> list[Heard]:
    return await read_once(setup.name, setup.connection, setup.bindings, setup.zone, asking.wait)
