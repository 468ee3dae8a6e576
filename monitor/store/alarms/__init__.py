"""Stored alarms, what operators did about them, and the pages they owe.

Every function takes a connection. Those that write expect to be inside the caller's transaction, so that an alarm
and its pages are committed together. A request that cannot be met raises InputError.
"""

from monitor.alarms.lifecycle import Hold, Scope, State
from monitor.store import outbox, outbox_ledger
from monitor.store.alarms import journal, table
from monitor.store.alarms.actions import (
    acknowledge,
    expire_shelves,
    remove_from_service,
    return_to_service,
    shelve,
    unshelve,
)
from monitor.store.alarms.journal import Entry, read_journal
from monitor.store.alarms.recording import prune, reconcile, record, settle
from monitor.store.alarms.routing import Router
from monitor.store.alarms.table import StoredAlarm, changed_alarms, get_alarm, list_alarms, list_holds, note_present

SCHEMA = table.SCHEMA + journal.SCHEMA + outbox.SCHEMA + outbox_ledger.SCHEMA

__all__ = [
    "SCHEMA",
    "Entry",
    "Hold",
    "Router",
    "Scope",
    "State",
    "StoredAlarm",
    "acknowledge",
    "changed_alarms",
    "expire_shelves",
    "get_alarm",
    "list_alarms",
    "list_holds",
    "note_present",
    "prune",
    "read_journal",
    "reconcile",
    "record",
    "remove_from_service",
    "return_to_service",
    "settle",
    "shelve",
    "unshelve",
]
