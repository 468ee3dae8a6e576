"""Browsers' sessions, kept in a file so that a wall display stays signed in across a restart.

The file holds no token and nothing from which a password could be guessed: a session is known by its token's hash,
and is tied to its user's entry by a seal that only the token can make.
"""

from __future__ import annotations

import hashlib
import hmac
import logging
import os
import secrets
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pydantic import TypeAdapter

from monitor.config.web import User
from monitor.web.passwords import as_bytes

log = logging.getLogger(__name__)

SESSION_IDLE_S = 12 * 3600
SESSION_LIFE_S = 30 * 86400
MOST_SESSIONS_PER_USER = 100
_SAVE_EVERY_S = 600.0  # by which a restart may shorten the idle time


@dataclass(slots=True)
class _Session:
    name: str
    seal: str
    began: float
    used: float


_FILE = TypeAdapter(dict[str, _Session])


class Sessions:
    """With no `path`, they last as long as the process."""

    def __init__(self, path: Path | None, clock: Callable[[], float]) -> None:
        self._path, self._clock = path, clock
        self._saved = clock()
        self._open: dict[str, _Session] = {}
        if path:
            with suppress(OSError, ValueError):  # a file that is missing or damaged only means signing in again
                self._open = _FILE.validate_json(path.read_bytes())

    def begin(self, user: User) -> str:
        """A new session's token."""
        own = [key for key, session in self._open.items() if session.name == user.name]
        if len(own) >= MOST_SESSIONS_PER_USER:
            del self._open[min(own, key=lambda key: self._open[key].used)]
        token = secrets.token_urlsafe(32)
        self._open[_key(token)] = _Session(user.name, _seal(token, user), self._clock(), self._clock())
        self._save()
        return token

    def resume(self, token: str, users: Mapping[str, User]) -> User | None:
        """None also if the user's entry has changed since."""
        session = self._open.get(_key(token))
        user = users.get(session.name) if session else None
        if not (session and user and self._is_live(session) and session.seal == _seal(token, user)):
            self.end(token)
            return None
        session.used = self._clock()
        if abs(session.used - self._saved) > _SAVE_EVERY_S:
            self._save()
        return user

    def end(self, token: str) -> None:
        if self._open.pop(_key(token), None):
            self._save()

    def _is_live(self, session: _Session) -> bool:
        now = self._clock()
        return now - session.used <= SESSION_IDLE_S and now - session.began <= SESSION_LIFE_S

    def _save(self) -> None:
        self._open = {key: session for key, session in self._open.items() if self._is_live(session)}
        self._saved = self._clock()
        if self._path is None:
            return
        partial = self._path.with_suffix(".part")
        try:
            with open(partial, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                file.write(_FILE.dump_json(self._open))
            partial.replace(self._path)
        except OSError as error:
            log.warning(
                "console: %s cannot be written (%s), so a restart signs everyone out", self._path, error.strerror
            )
            with suppress(OSError):  # an old file would bring back a session that has ended
                self._path.unlink()


def _key(token: str) -> str:
    return hashlib.sha256(as_bytes(token)).hexdigest()


def _seal(token: str, user: User) -> str:
    entry = [user.name, user.role, *(one and one.get_secret_value() for one in (user.password, user.password_hash))]
    return hmac.digest(as_bytes(token), as_bytes(repr(entry)), "sha256").hex()
