"""What is handed to a target, and what is said when it is not taken."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from monitor.store.outbox import Attachment


@dataclass(frozen=True, slots=True)
class Message:
    """Plain text."""

    title: str
    body: str
    tone: Literal["info", "success", "warning", "failure"] = "info"
    attachments: list[Attachment] = field(default_factory=list)
    incident: str | None = None  # the same for all pages about one alarm


class Undelivered(Exception):
    """The text gives the cause, and no part of the URL."""
