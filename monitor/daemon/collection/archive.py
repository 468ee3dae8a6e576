"""The store as a collector with a past sees it: its own notes, and a way in for old readings."""

from __future__ import annotations

import json
from typing import Any

from monitor.daemon.stored.importing import import_history
from monitor.model.readings import Batch
from monitor.store import Store
from monitor.store.database import get_meta, set_meta
from monitor.store.runtime import Runtime


class StoreArchive:
    """The notes lie in the store itself, so that a restored backup resumes where its readings end."""

    def __init__(self, store: Store, runtime: Runtime, connection: str) -> None:
        self.instance = store.instance
        self._store, self._runtime, self._connection = store, runtime, connection

    def recall(self, name: str) -> Any:
        with self._store.read() as connection:
            return json.loads(get_meta(connection, self._key(name)) or "null")

    def keep(self, name: str, value: Any) -> None:
        with self._store.transaction() as connection:
            if value is None:
                connection.execute("DELETE FROM meta WHERE key = ?", (self._key(name),))
            else:
                set_meta(connection, self._key(name), json.dumps(value))

    def unstored(self, station: str, batch: Batch) -> Batch:
        return self._store.catalog.to_batch(self._store.readings.unstored(station, batch))

    def add_history(self, station: str, batch: Batch) -> int:
        new = import_history(self._store, [(station, batch)], page=True)[station]
        self._runtime.count("readings_read_back", new)
        return new

    def _key(self, name: str) -> str:
        return f"connection {self._connection!r}: {name}"
