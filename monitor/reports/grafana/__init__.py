"""Grafana's data source and dashboards, for what the InfluxDB output writes."""

from monitor.reports.grafana.provisioning import files, variables_for

__all__ = ["files", "variables_for"]
