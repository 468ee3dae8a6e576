"""Readings from an OPC UA server: subscriptions for the present, and its history for gaps. It only reads."""

from monitor.collectors.base import Archive, Setup
from monitor.collectors.opcua.collector import OpcUaCollector
from monitor.collectors.opcua.once import browse, poll
from monitor.config.opcua import OpcUaConnection

__all__ = ["browse", "make_collector", "poll"]


def make_collector(setup: Setup[OpcUaConnection], archive: Archive) -> OpcUaCollector:
    return OpcUaCollector(setup, archive)
