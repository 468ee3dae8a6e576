"""The SQLite file: connections for many threads, transactions, the format's version, and failures in plain words."""

from __future__ import annotations

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from monitor.model.errors import WorkError
from monitor.store import schema

FILE_NAME = "wetwell.db"
_BUSY_S = 30.0
_IDLE_READERS = 6

_EXPLANATIONS = {
    sqlite3.SQLITE_FULL: "its disk is full. Free some space, or set store.max_size. What is stored is safe",
    sqlite3.SQLITE_IOERR: "the disk refused to read or write. See whether it is full or failing",
    sqlite3.SQLITE_BUSY: "another program has held it for too long. Close that program",
    sqlite3.SQLITE_READONLY: "it is read-only. Run as the user who owns the folder",
    sqlite3.SQLITE_CANTOPEN: "the file cannot be opened. Run as the user who owns the folder",
    sqlite3.SQLITE_CORRUPT: "it is damaged. Restore a backup, or move the file away to start with an empty store",
    sqlite3.SQLITE_NOTADB: "it is not a database. Restore a backup, or move the file away to start with an empty store",
}


class StoreError(WorkError):
    """The store could not be read or written. Nothing of the failed transaction is kept."""


class Database:
    def __init__(self, path: Path, survive_power_loss: bool = False) -> None:
        self.path = path
        self._lock = threading.RLock()
        self._readers: list[sqlite3.Connection] = []
        self._closed = False
        with self.explained():
            self._writer = self.connect()
            try:
                self._prepare(survive_power_loss)
            except BaseException:
                self._writer.close()
                raise

    def connect(self) -> sqlite3.Connection:
        """A connection of the caller's own, to close when done."""
        return sqlite3.connect(self.path, timeout=_BUSY_S, isolation_level=None, check_same_thread=False)

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """The write connection; all or nothing. Keep it short, as readings wait for it. One inside another joins it."""
        with self._lock, self.explained():
            if self._writer.in_transaction:
                yield self._writer
                return
            self._writer.execute("BEGIN IMMEDIATE")
            try:
                yield self._writer
                self._writer.commit()
            finally:
                self._writer.rollback()

    @contextmanager
    def read(self) -> Iterator[sqlite3.Connection]:
        """A connection that sees one moment of the store throughout, and delays no writer."""
        with self.explained():
            try:
                connection = self._readers.pop()
            except IndexError:
                connection = self.connect()
                connection.execute("PRAGMA query_only = ON")
            try:
                connection.execute("BEGIN")
                yield connection
            finally:
                connection.rollback()
                if self._closed or len(self._readers) >= _IDLE_READERS:
                    connection.close()
                else:
                    self._readers.append(connection)

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turn SQLite's failures of the disk or the file into a StoreError. Mistakes in SQL pass unchanged."""
        try:
            yield
        except sqlite3.Error as error:
            why = _EXPLANATIONS.get(getattr(error, "sqlite_errorcode", 0) & 0xFF)
            if why is None:
                raise
            raise StoreError(f"The store {self.path} cannot be used: {why}.") from error

    def release_pages(self, most: int) -> int:
        """Give up to `most` unused pages back to the file system, and say how many remain."""
        with self._lock, self.explained():
            # Each step of this pragma frees one page, and only executescript steps it to the end.
            self._writer.executescript(f"PRAGMA incremental_vacuum({most:d})")
            return int(scalar(self._writer, "PRAGMA freelist_count"))

    def checkpoint(self) -> None:
        """Move the write-ahead log into the file and wait for the disk, so that no commit has to."""
        with self.explained(), closing(self.connect()) as connection:
            connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()

    def close(self) -> None:
        self._closed = True
        while self._readers:
            self._readers.pop().close()
        with self._lock:
            self._writer.close()

    def _prepare(self, survive_power_loss: bool) -> None:
        version = self._version()
        if version == 0:
            # Chunks of a few kB waste less of small pages. Both settings can only be made on an empty file.
            self._writer.execute("PRAGMA page_size = 2048")
            self._writer.execute("PRAGMA auto_vacuum = INCREMENTAL")
        self._writer.execute("PRAGMA journal_mode = WAL")
        self._writer.execute(f"PRAGMA synchronous = {'FULL' if survive_power_loss else 'NORMAL'}")
        self._writer.execute("PRAGMA secure_delete = OFF")
        self._writer.execute("PRAGMA wal_autocheckpoint = 16000")  # a backstop: the daemon checkpoints sooner
        self._writer.execute("PRAGMA journal_size_limit = 1000000")
        if version < len(schema.MIGRATIONS):
            self._migrate()

    def _version(self) -> int:
        version, application, tables = self._writer.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_user_version, pragma_application_id"
        ).fetchone()
        if tables and application != schema.APPLICATION_ID:
            raise StoreError(f"{self.path} is another program's database. Move it away, or choose another data_dir.")
        if version > len(schema.MIGRATIONS):
            raise StoreError(
                f"The store {self.path} has format {version}, written by a newer Wetwell; this one reads up to format "
                f"{len(schema.MIGRATIONS)}. Upgrade Wetwell, or restore a backup made with this version."
            )
        return int(version)

    def _migrate(self) -> None:
        with self.transaction() as connection:
            # The version is read again under the lock, as another process may have just done the work.
            for step in schema.MIGRATIONS[self._version() :]:
                for statement in _statements(step):
                    connection.execute(statement)
            connection.execute(f"PRAGMA application_id = {schema.APPLICATION_ID}")
            connection.execute(f"PRAGMA user_version = {len(schema.MIGRATIONS)}")


def make_folder(data_dir: Path) -> None:
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StoreError(f"The folder {data_dir} cannot be used: {error.strerror}. Check data_dir.") from error


def _statements(script: str) -> Iterator[str]:
    """A script's statements one by one, because executescript would commit the transaction around it."""
    pending = ""
    for piece in script.split(";"):
        pending += piece + ";"
        if sqlite3.complete_statement(pending):
            yield pending
            pending = ""


def scalar(connection: sqlite3.Connection, query: str, *values: object) -> Any:
    """The first column of the first row, or None if there is no row."""
    rows = connection.execute(query, values).fetchall()
    return rows[0][0] if rows else None


def get_meta(connection: sqlite3.Connection, key: str) -> Any:
    return scalar(connection, "SELECT value FROM meta WHERE key = ?", key)


def set_meta(connection: sqlite3.Connection, key: str, value: object) -> None:
    connection.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (key, value))
