"""Which of a URL's recipients took a message, and why the others did not.

Apprise's services ask `is_delivered` before each recipient and call `mark_delivered` after it, and they give the reason
for a failure only to their logger. What they log quotes hosts, paths and tokens, so it is never passed on as it is.
"""

from __future__ import annotations

import hashlib
import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from monitor.outputs.notify.message import Delivery, Refusal, Undelivered, in_words

_ADDRESS = re.compile(r"[^\s@:/]{1,64}@[\w.-]{1,190}|\+?\d{6,15}")  # any other key of a recipient may be a token
_SMTP_REPLY = re.compile(r"""\(([45]\d\d), b(['"])(.*?)\2""")
_TROUBLES = {
    "certificate": "the service's certificate is not trusted",
    "connection refused": "the service could not be reached: the connection was refused",
    "timed out": "the service gave no answer in time",
    "name or service not known": "the service could not be reached: its name is not known",
    "connection error": "the service could not be reached, gave no answer in time, or refused the sign-in",
}
_sending: ContextVar[Receipts | None] = ContextVar("sending", default=None)


def _listen(record: logging.LogRecord) -> bool:
    """A filter that lets nothing through, so that no handler ever sees what Apprise logs."""
    receipts = _sending.get()
    if receipts and (record.levelno >= logging.WARNING or str(record.msg).startswith("Socket Exception")):
        receipts.hear(record.getMessage())
    return False


_log = logging.getLogger("apprise")
_log.addFilter(_listen)


class Receipts:
    """Of one attempt. `reached` are those that took the message at an earlier one."""

    def __init__(self, reached: frozenset[str], secrets: Iterable[str]) -> None:
        self._before, self._secrets = reached, sorted(secrets, key=len, reverse=True)
        self._reached: set[str] = set()
        self._piece = 0  # a long message goes to each recipient in pieces
        self._numbers: dict[str, int] = {}
        self._names: dict[str, str] = {}
        self._current = ""
        self._said: dict[str, str] = defaultdict(str)

    @contextmanager
    def following(self, service: Any) -> Iterator[None]:
        service.is_delivered, service.mark_delivered = self._is_delivered, self._mark_delivered
        _log.setLevel(logging.DEBUG)  # a mail server's reply is logged at no higher level
        token = _sending.set(self)
        try:
            yield
        finally:
            _sending.reset(token)

    def hear(self, text: str) -> None:
        self._said[self._current] += f" {text}"

    def _slot(self, key: object) -> str:
        return hashlib.sha256(f"{self._piece} {key!r}".encode()).hexdigest()[:16]

    def _is_delivered(self, key: object, per_message: bool = False) -> bool:
        """Apprise also asks, with a bare object, before each piece; and with `per_message`, for an icon or the like."""
        if type(key) is object:
            self._piece += 1
        if type(key) is object or per_message:
            return False
        self._current = self._slot(key)
        number = self._numbers.setdefault(repr(key), len(self._numbers) + 1)
        self._names[self._current] = key if isinstance(key, str) and _ADDRESS.fullmatch(key) else f"recipient {number}"
        return self._current in self._before

    def _mark_delivered(self, key: object, per_message: bool = False) -> None:
        if not (type(key) is object or per_message):
            self._reached.add(self._slot(key))

    def outcome(self, succeeded: bool) -> Delivery:
        """Raises Undelivered if nobody has the message."""
        reached = self._before | self._reached
        if succeeded:
            return Delivery(reached)
        missed = [Refusal(name, *self._cause(self._said[at])) for at, name in self._names.items() if at not in reached]
        if not (reached and missed):
            several = len(missed) > 1 or any(_ADDRESS.fullmatch(one.recipient) for one in missed)
            raise Undelivered(in_words(missed) if several else self._cause(" ".join(self._said.values()))[0])
        return Delivery(reached, tuple(missed))

    def _cause(self, said: str) -> tuple[str, bool]:
        """In words, and whether it is final: a mail server's 5xx is, by RFC 5321."""
        if reply := _SMTP_REPLY.search(said):
            text = reply[3].replace("\\n", " ")
            for secret in self._secrets:
                text = text.replace(secret, "***")
            return f"the mail server answered {reply[1]} {text[:120]}".rstrip(" ."), reply[1].startswith("5")
        if status := re.search(r"error=([1-5]\d\d)\b", said):
            return f"the service answered with HTTP status {status[1]}", False
        known = (words for sign, words in _TROUBLES.items() if sign in said.lower())
        return next(known, "the service did not take the message"), False
