"""The embedded store: readings, results, alarm state and what is still to be sent, in one SQLite file."""

from monitor.store.cursors import Drained, Position
from monitor.store.database import StoreError
from monitor.store.readings import Stored
from monitor.store.results import Changes, Withdrawn
from monitor.store.store import Store

__all__ = ["Changes", "Drained", "Position", "Store", "StoreError", "Stored", "Withdrawn"]
