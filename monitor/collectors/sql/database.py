"""One connection to a database, read only, with a deadline on every query whatever the driver."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

import sqlalchemy as sa

from monitor.collectors.threads import started
from monitor.config.sql import SqlConnection
from monitor.model.errors import WorkError

_T = TypeVar("_T")
_MOST_HUNG = 50  # threads left in a driver that never returns


class DatabaseError(WorkError):
    """The database could not be read. The text holds no secret."""


class Database:
    def __init__(self, settings: SqlConnection, zone: ZoneInfo) -> None:
        self._url, self._timeout, self._zone = settings.address, settings.timeout, zone
        self._connection: sa.Connection | None = None
        self._hung: list[Future[Any]] = []
        url, patience = self._url, math.ceil(self._timeout) + 1
        if url.get_backend_name() == "sqlite":  # which would otherwise make the file
            url = url.set(database=Path(url.database or "").absolute().as_uri(), query={"mode": "ro", "uri": "true"})
        limits: dict[str, dict[str, Any]] = {
            "pg8000": {"timeout": patience},
            "pymysql": dict.fromkeys(("connect_timeout", "read_timeout", "write_timeout"), patience),
            "pymssql": dict.fromkeys(("login_timeout", "timeout"), patience),
            "pyodbc": {"timeout": patience},
            "pysqlite": {"check_same_thread": False},
        }
        self._engine = sa.create_engine(url, poolclass=sa.NullPool, connect_args=limits.get(url.get_driver_name(), {}))

    def rows(self, statement: sa.Executable) -> tuple[list[str], Sequence[Sequence[Any]]]:
        """The columns' names, and the rows."""

        def fetch(connection: sa.Connection) -> tuple[list[str], Sequence[Sequence[Any]]]:
            result = connection.execute(statement)
            return list(result.keys()), result.fetchall()

        return self.ask(fetch)

    def ask(self, work: Callable[[sa.Connection], _T]) -> _T:
        """What `work` returns. Raises DatabaseError, after which the next call connects afresh."""
        self._hung = [call for call in self._hung if not call.done()]
        if len(self._hung) >= _MOST_HUNG:
            raise DatabaseError(f"the driver has not returned from {_MOST_HUNG} queries. Restart Wetwell")
        held, self._connection = self._connection, None
        call = started("sql query", lambda: self._attempt(held, work))
        if not wait([call], self._timeout).done:
            self._hung.append(call)
            call.add_done_callback(lambda ended: None if ended.exception() else _close(ended.result()[0]))
            raise DatabaseError(f"no answer in {self._timeout:g} s. If it is only slow, raise `timeout`")
        try:
            self._connection, answer = call.result()
        except Exception as error:  # drivers raise all kinds, and SQLAlchemy wraps only some
            raise DatabaseError(self._reason(error)) from None
        return answer

    def close(self) -> None:
        held, self._connection = self._connection, None
        if held:
            wait([started("sql close", lambda: _close(held))], 1.0)

    def _attempt(self, held: sa.Connection | None, work: Callable[[sa.Connection], _T]) -> tuple[sa.Connection, _T]:
        connection = held or self._engine.connect()
        try:
            if held is None:
                self._prepare(connection)
            answer = work(connection)
            connection.rollback()  # also ends the snapshot, which would hide new rows from the next query
        except Exception:
            _close(connection)
            raise
        return connection, answer

    def _prepare(self, connection: sa.Connection) -> None:
        """The server is told the deadline too, so that abandoned queries do not pile up in it."""
        dialect, milliseconds = connection.dialect, math.ceil(1000 * self._timeout) + 500
        if dialect.name == "postgresql":
            settings = {
                "default_transaction_read_only": "on",
                "statement_timeout": milliseconds,
                "TimeZone": self._zone.key,
            }
            connection.execute(
                sa.select(*(sa.func.set_config(name, str(value), False) for name, value in settings.items()))
            )
        elif dialect.name in ("mysql", "mariadb"):
            is_mariadb = getattr(dialect, "is_mariadb", False)
            limit = (
                f"max_statement_time = {milliseconds / 1000}" if is_mariadb else f"max_execution_time = {milliseconds}"
            )
            connection.exec_driver_sql("SET SESSION TRANSACTION READ ONLY")
            with suppress(sa.exc.OperationalError):  # an old server has no such limit
                connection.exec_driver_sql(f"SET SESSION {limit}")
        else:
            return
        connection.commit()

    def _reason(self, error: Exception) -> str:
        cause = getattr(error, "orig", None) or error
        parts = [part.get("M", part) if isinstance(part, dict) else part for part in cause.args]  # pg8000 gives fields
        text = " ".join(map(str, parts)) or type(cause).__name__
        for secret in filter(None, (self._url.password, *self._url.normalized_query.get("odbc_connect", ()))):
            text = text.replace(secret, "***")
        return " ".join(text.split())[:300]


def _close(connection: sa.Connection) -> None:
    with suppress(Exception):  # it may be broken in any way
        connection.close()
