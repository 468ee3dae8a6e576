"""Modbus TCP, RTU and RTU over TCP. It only reads."""

from monitor.collectors.base import Archive, Setup
from monitor.collectors.modbus.collector import ModbusCollector
from monitor.collectors.modbus.showing import poll
from monitor.config.modbus import ModbusConnection

__all__ = ["ModbusCollector", "make_collector", "poll"]


def make_collector(setup: Setup[ModbusConnection], archive: Archive) -> ModbusCollector:
    return ModbusCollector(setup.name, setup.connection, setup.bindings)
