"""What the dashboards show, one to a module. The measurements and fields are those of docs/influxdb.md."""

from monitor.reports.grafana.contents import alarms, fleet, monitor, pump, rain, station

DASHBOARDS = tuple(module.DASHBOARD for module in (fleet, station, pump, rain, alarms, monitor))
