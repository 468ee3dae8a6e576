"""Who is asking: passwords, browser sessions, and the brake on guessing."""

from __future__ import annotations

import asyncio
import base64
import hmac
import ipaddress
import logging
import math
import secrets
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from starlette.requests import Request

from monitor.config.web import Role, User, WebSettings
from monitor.web.errors import Refusal
from monitor.web.passwords import as_bytes, matches
from monitor.web.sessions import Sessions

log = logging.getLogger(__name__)

GUESS_WINDOW_S = 300
GUESSES_PER_NAME_AND_ADDRESS = 5
GUESSES_PER_ADDRESS = 20
GUESSES_PER_NAME = 50


@dataclass(frozen=True, slots=True)
class Identity:
    name: str
    role: Role


LOCAL = Identity("console", "operator")
"""Whoever sits at this machine, where no users are configured."""


class Brake:
    """Limits wrong passwords. Each costs a hash, one at a time, so the window cannot hold more than a few thousand."""

    def __init__(self) -> None:
        self._failures: deque[tuple[float, str, str]] = deque()
        self._familiar: set[tuple[str, str]] = set()

    def wait(self, name: str, address: str, now: float) -> float:
        """Seconds until this address may try this name again."""
        while self._failures and self._failures[0][0] <= now - GUESS_WINDOW_S:
            self._failures.popleft()
        tallies = [(GUESSES_PER_NAME_AND_ADDRESS, [t for t, n, a in self._failures if (n, a) == (name, address)])]
        # The wider limits spare a user at their usual desk, or anyone could lock the operators out.
        if (name, address) not in self._familiar:
            tallies.append((GUESSES_PER_ADDRESS, [t for t, _, a in self._failures if a == address]))
            tallies.append((GUESSES_PER_NAME, [t for t, n, _ in self._failures if n == name]))
        return max((times[-most] + GUESS_WINDOW_S - now for most, times in tallies if len(times) >= most), default=0)

    def failed(self, name: str, address: str, now: float) -> None:
        self._failures.append((now, name, address))

    def succeeded(self, name: str, address: str) -> None:
        self._familiar.add((name, address))


class Access:
    """Used from the server's event loop only. It takes over `earlier`'s brake and sessions."""

    def __init__(
        self,
        settings: WebSettings,
        clock: Callable[[], float] = time.monotonic,
        earlier: Access | None = None,
        sessions: Sessions | None = None,
    ) -> None:
        self.required = bool(settings.users)
        self.cookie = f"wetwell_session_{settings.port}"  # browsers share cookies between the ports of a host
        self._users: dict[str, User] = {user.name: user for user in settings.users}
        self._clock = clock
        self._brake: Brake = earlier._brake if earlier else Brake()
        self._one_at_a_time = asyncio.Lock()
        self._sessions: Sessions = earlier._sessions if earlier else sessions or Sessions(None, clock)
        self._pepper = secrets.token_bytes(32)
        self._proven: dict[str, bytes] = {}  # spares scripts and Prometheus a slow hash on every request

    async def identify(self, request: Request) -> Identity | None:
        if not self.required:
            return LOCAL
        if identity := self.resume(request.cookies.get(self.cookie, "")):
            return identity
        credentials = _basic_credentials(request.headers.get("authorization", ""))
        return await self.verify(*credentials, client_address(request)) if credentials else None

    async def verify(self, name: str, password: str, address: str) -> Identity | None:
        name = name[:100]
        # Under the lock, guesses sent all at once are counted like guesses sent in turn.
        async with self._one_at_a_time:
            if wait := math.ceil(self._brake.wait(name, address, self._clock())):
                message = f"Too many wrong passwords. Try again in {math.ceil(wait / 60)} min."
                raise Refusal(429, message, {"Retry-After": str(wait)})
            user = self._users.get(name)
            proof = hmac.digest(self._pepper, as_bytes(password), "sha256")
            proven = hmac.compare_digest(proof, self._proven.get(name, b""))
            if not (proven or await asyncio.to_thread(matches, user, password)) or user is None:
                self._brake.failed(name, address, self._clock())
                # An unknown name is often a password typed into the wrong box.
                log.warning("console: wrong password for %s from %r", name if user else "an unknown user", address)
                return None
            self._proven[name] = proof
            self._brake.succeeded(name, address)
            return Identity(user.name, user.role)

    def begin(self, identity: Identity) -> str:
        """A new session's token."""
        return self._sessions.begin(self._users[identity.name])

    def resume(self, token: str) -> Identity | None:
        user = self._sessions.resume(token, self._users)
        return Identity(user.name, user.role) if user else None

    def end(self, token: str) -> None:
        self._sessions.end(token)


def client_address(request: Request) -> str:
    """One IPv6 subscriber holds a whole /64, so it counts as one address."""
    host = request.client.host if request.client else ""
    try:
        address = ipaddress.IPv6Address(host)
    except ValueError:
        return host
    return str(address.ipv4_mapped or ipaddress.IPv6Network((int(address), 64), strict=False))


def _basic_credentials(header: str) -> tuple[str, str] | None:
    scheme, _, encoded = header.partition(" ")
    if scheme.lower() != "basic":
        return None
    try:
        name, _, password = base64.b64decode(encoded).decode().partition(":")
    except ValueError:
        return None
    return name, password
