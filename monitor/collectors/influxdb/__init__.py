"""History from a user's own InfluxDB measurements."""

from monitor.collectors.influxdb.history import read_history

__all__ = ["read_history"]
