"""The alarms that cannot wait for the analysis. They work on raw readings, and need no learning and no look-ahead."""

from monitor.alarms.watch.flooding import high_level_limit, high_level_message
from monitor.alarms.watch.raw import RawAlarms

__all__ = ["RawAlarms", "high_level_limit", "high_level_message"]
