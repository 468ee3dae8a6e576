"""The `store` section: how long history is kept, and how much of the disk it may take."""

from __future__ import annotations

from monitor.config.fields import Period, Section, Size

_DAY = 86400.0


class StoreSettings(Section):
    keep_readings: Period = 730 * _DAY
    keep_results: Period = 3650 * _DAY  # and alarms; never in effect shorter than keep_readings
    max_size: Size | None = None
    min_free: Size = 200e6  # less free space than this on the store's disk raises monitor_fault
    survive_power_loss: bool = False  # wait for the disk at every commit
