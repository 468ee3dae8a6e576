"""A station's and a pump's `contacts`: any other contact, with its own text and priority."""

from __future__ import annotations

import re
from typing import Annotated

from pydantic import AfterValidator

from monitor.config.fields import Duration, Mistake, Name, within
from monitor.config.signals import References, SignalEntry
from monitor.model.alarms import Priority
from monitor.model.roles import CONTACT
from monitor.model.station import Contact, Signal


class ContactEntry(SignalEntry):
    text: Name | None = None
    priority: Priority | None = None
    delay: Duration | None = None


def _plainly_named(entries: dict[str, ContactEntry]) -> dict[str, ContactEntry]:
    """The name becomes an InfluxDB field."""
    for name in entries:
        if not re.fullmatch(r"[\w-]{1,60}", name):
            raise Mistake("a contact's name takes up to 60 letters, digits, _ and -. Put other words in text", name)
    return entries


Contacts = Annotated[dict[str, ContactEntry], AfterValidator(_plainly_named)]


def contact_signals(entries: Contacts) -> dict[str, Signal]:
    signals = {}
    for name, entry in entries.items():
        with within("contacts", name):
            signals[CONTACT + name] = entry.build(CONTACT + name, References(None))
    return signals


def contact_alarms(entries: Contacts) -> dict[str, Contact]:
    return {
        CONTACT + name: Contact(entry.text or name.replace("_", " ").capitalize(), entry.priority, entry.delay)
        for name, entry in entries.items()
    }
