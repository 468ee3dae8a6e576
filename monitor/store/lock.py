"""One daemon to a folder. The lock is SQLite's own, so it works on every system and ends with the process."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from monitor.store.database import StoreError, make_folder

_FILE_NAME = "wetwell.lock"
_PATIENCE_S = 1.0  # a command that only looks holds the lock for a moment


class FolderTaken(StoreError):
    pass


@contextmanager
def hold(data_dir: Path, patience: float = _PATIENCE_S) -> Iterator[None]:
    make_folder(data_dir)
    with ExitStack() as stack:
        try:
            path = data_dir / _FILE_NAME
            connection = sqlite3.connect(path, timeout=patience, isolation_level=None, check_same_thread=False)
            stack.enter_context(closing(connection))
            connection.execute("PRAGMA journal_mode = OFF")
            connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise FolderTaken(
                    f"Another Wetwell is already running on {data_dir}. Stop it first, or give this one its own "
                    "data_dir; each shard needs one too."
                ) from None
            raise StoreError(
                f"The folder {data_dir} cannot be locked: {error}. Run as the user who owns it, on a disk with room."
            ) from error
        yield


def daemon_runs(data_dir: Path) -> bool:
    try:
        with hold(data_dir, patience=0.1):
            return False
    except FolderTaken:
        return True
