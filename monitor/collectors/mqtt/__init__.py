"""Readings from an MQTT broker: bare values, JSON, Sparkplug B, and what an edge Wetwell forwards."""

from monitor.collectors.mqtt.collector import MqttCollector
from monitor.collectors.mqtt.once import Heard, read_once

__all__ = ["Heard", "MqttCollector", "read_once"]
