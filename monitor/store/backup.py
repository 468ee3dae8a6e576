"""A copy of one moment of the store, made while it is in use."""

from __future__ import annotations

import os
import sqlite3
from contextlib import closing
from pathlib import Path

from monitor.model.errors import InputError, WorkError
from monitor.store.database import scalar
from monitor.store.store import Store


def back_up(store: Store, target: Path) -> None:
    """`target` appears only when it is whole and has been checked."""
    if target.exists():
        raise InputError(f"{target} exists already. Give the backup a new name, or remove that file.")
    if not target.parent.is_dir():
        raise InputError(f"There is no folder {target.parent}. Make it, or choose another place for the backup.")
    partial = target.with_name(f"{target.name}.{os.getpid()}.partial")
    try:
        with closing(store.database.connect()) as connection:
            connection.execute("VACUUM INTO ?", (str(partial.resolve()),))
        with closing(sqlite3.connect(partial)) as copy:
            if (verdict := scalar(copy, "PRAGMA quick_check")) != "ok":
                raise sqlite3.DatabaseError(verdict)
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        partial.replace(target)
    except (sqlite3.Error, OSError) as error:
        raise WorkError(
            f"The backup {target} could not be made: {error}. Check that its folder may be written and has room."
        ) from error
    finally:
        partial.unlink(missing_ok=True)
