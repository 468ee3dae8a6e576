"""The store as the rest of Wetwell sees it."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Self

from monitor.model.errors import InputError
from monitor.model.station import Station
from monitor.store.catalog import Catalog
from monitor.store.cursors import Cursors
from monitor.store.database import FILE_NAME, Database, get_meta, make_folder
from monitor.store.findings import StoredFindings
from monitor.store.readings import Readings
from monitor.store.results import Results


class Store:
    """Safe from several threads, and from several processes on one machine."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self.catalog = Catalog(database)
        self.readings = Readings(database, self.catalog)
        self.results = Results(database)
        self.findings = StoredFindings(database)
        self.cursors = Cursors(database, self.catalog)
        with self.read() as connection:
            self.instance: str = get_meta(connection, "instance")  # tells this store from every other

    @classmethod
    def open(
        cls, data_dir: Path, stations: Iterable[Station] = (), *, create: bool = True, survive_power_loss: bool = False
    ) -> Self:
        """Open the store in a folder, bringing an older format up to date, and declare `stations`."""
        path = data_dir / FILE_NAME
        if create:
            make_folder(data_dir)
        elif not os.access(path, os.F_OK):
            raise InputError(
                f"There is no store at {path}, or this user may not see it. Check data_dir, or make one with "
                "`wetwell run` or `wetwell import`."
            )
        store = cls(Database(path, survive_power_loss))
        store.declare(stations)
        return store

    def declare(self, stations: Iterable[Station]) -> None:
        """Say in which units these stations' readings are written, and wanted, from now on."""
        self.catalog.declare(stations)

    def transaction(self) -> AbstractContextManager[sqlite3.Connection]:
        """The write connection; all or nothing. Keep it short, as readings wait for it. One inside another joins it."""
        return self.database.transaction()

    def read(self) -> AbstractContextManager[sqlite3.Connection]:
        """A connection that sees one moment of the store throughout, and delays no writer."""
        return self.database.read()

    def size(self) -> int:
        """Bytes on disk, the write-ahead log included."""
        total = 0
        for suffix in ("", "-wal"):
            with suppress(FileNotFoundError):
                total += Path(f"{self.database.path}{suffix}").stat().st_size
        return total

    def close(self) -> None:
        self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
