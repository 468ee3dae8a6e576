"""Asking a running daemon to read its station file again. The request goes through the store, so it needs no signal."""

from __future__ import annotations

import secrets
import time

from monitor.model.errors import InputError, WorkError
from monitor.store import Store, lock
from monitor.store.database import get_meta, set_meta

_ASKED, _ANSWERED, _REFUSAL = "reload asked", "reload answered", "reload refusal"


def ask(store: Store) -> None:
    """Wait until the daemon has reloaded. Raises InputError with its reason if it keeps the old file."""
    request = secrets.token_hex(8)
    with store.transaction() as connection:
        set_meta(connection, _ASKED, request)
    while lock.daemon_runs(store.database.path.parent):
        with store.read() as connection:
            if get_meta(connection, _ANSWERED) == get_meta(connection, _ASKED):
                if refusal := get_meta(connection, _REFUSAL):
                    raise InputError(f"The daemon is still using the previous station file. {refusal}")
                return
        time.sleep(0.1)
    raise WorkError("No daemon is running on this station file's data_dir. Start one with `wetwell run`.")


def asked(store: Store) -> str | None:
    """The request that has not been answered, if there is one."""
    with store.read() as connection:
        request = get_meta(connection, _ASKED)
        return None if request == get_meta(connection, _ANSWERED) else str(request)


def answer(store: Store, request: str, refusal: str | None) -> None:
    with store.transaction() as connection:
        set_meta(connection, _ANSWERED, request)
        set_meta(connection, _REFUSAL, refusal)
