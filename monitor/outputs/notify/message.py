"""What is handed to a target, and what is said when it is not taken."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from monitor.store.outbox import Attachment


@dataclass(frozen=True, slots=True)
class Message:
    """Plain text."""

    title: str
    body: str
    tone: Literal["info", "success", "warning", "failure"] = "info"
    attachments: list[Attachment] = field(default_factory=list)
    incident: str | None = None  # the same for all pages about one alarm
    link: str | None = None  # goes under the body
    fields: Mapping[str, object] = field(default_factory=dict)  # for a webhook, as JSON values
    brief: Brief | None = None  # for where there is no room for the rest


class Brief(NamedTuple):
    """A message in parts, the most needed first. As many are sent as fit."""

    headline: str
    sentences: list[str]


class Refusal(NamedTuple):
    recipient: str
    cause: str
    final: bool  # trying again is no use


def in_words(refusals: Iterable[Refusal]) -> str:
    by_cause: dict[str, dict[str, None]] = {}
    for one in refusals:
        by_cause.setdefault(one.cause, {})[one.recipient] = None
    return "; ".join(f"for {', '.join(names)} {cause}" for cause, names in by_cause.items())


class Delivery(NamedTuple):
    """A message that at least one of a target's recipients has."""

    reached: frozenset[str]
    refusals: tuple[Refusal, ...] = ()


class Undelivered(Exception):
    """The text gives the cause, and of the URL no more than a recipient."""
