"""Readings from a historian's SQL database. It only reads.

`database` puts a deadline around the driver. A layout (`ignition`, `query`) finds the rows of a span of time.
`collector` reads the present, the gaps, and the recent past again, where `ledger` tells the rows that came late.
"""

from monitor.collectors.base import Archive, Setup
from monitor.collectors.sql.collector import SqlCollector
from monitor.collectors.sql.once import browse, poll
from monitor.config.sql import SqlConnection

__all__ = ["browse", "make_collector", "poll"]


def make_collector(setup: Setup[SqlConnection], archive: Archive) -> SqlCollector:
    return SqlCollector(setup, archive)
