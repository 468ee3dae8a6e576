"""Forwarding readings, results, alarms and the monitor's health from the store to InfluxDB."""

from monitor.outputs.influxdb.output import InfluxOutput

__all__ = ["InfluxOutput"]
