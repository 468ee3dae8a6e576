"""Modbus TCP, RTU and RTU over TCP. It only reads."""

from monitor.collectors.modbus.collector import ModbusCollector
from monitor.collectors.modbus.survey import Sample, read_once

__all__ = ["ModbusCollector", "Sample", "read_once"]
