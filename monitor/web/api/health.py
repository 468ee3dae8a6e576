"""The monitor's own health, for people and load balancers."""

from __future__ import annotations

import shutil
from dataclasses import dataclass
from importlib.metadata import version
from typing import Literal

from pydantic import Field

from monitor.store import outbox
from monitor.web.api.endpoint import Arguments, Call, IsoTime, iso
from monitor.web.errors import Refusal


@dataclass(slots=True)
class Pulse:
    status: Literal["ok", "degraded"]


@dataclass(slots=True)
class Link:
    """One connection, with its counts since the daemon started."""

    connection: str
    connected: bool
    readings: int
    polls: int
    missed_polls: int
    errors: int
    last_error: str | None


@dataclass(slots=True, kw_only=True)
class Health:
    """`faults` are by part of the monitor, and `backlogs` the readings that each output has yet to send.

    `connections` has the worst first, and stops at the limit; `connections_total` counts them all.
    """

    version: str
    started: IsoTime | None
    faults: dict[str, str]
    store_bytes: int
    disk_free_bytes: int
    pages_owed: int
    backlogs: dict[str, int]
    counters: dict[str, int]
    connections_total: int
    connections_down: int
    readings: int
    polls: int
    missed_polls: int
    connections: list[Link]


class HealthQuery(Arguments):
    limit: int = Field(100, ge=0, le=10_000)


async def healthz(call: Call) -> Pulse:
    """Whether the daemon is alive. It needs no credentials.

    The status is `degraded` while the monitor has a fault of its own, such as an output that cannot send. That still
    answers 200, since a restart would not mend it. It answers 503 if a reading could not become an alarm.
    """
    if not call.runtime.alive():
        raise Refusal(503, "Readings are not being stored or analyzed. The daemon's log has the details.")
    return Pulse("degraded" if call.runtime.faults() else "ok")


def get_health(call: Call, query: HealthQuery) -> Health:
    """Connections, the store, backlogs and the monitor's own faults."""
    links = [
        Link(*(getattr(each, name) for name in Link.__dataclass_fields__)) for each in call.runtime.health.values()
    ]
    links.sort(key=lambda link: (link.connected, -link.missed_polls, -link.errors))
    with call.store.read() as connection:
        owed = outbox.owed_count(connection, call.now)
    return Health(
        version=version("wetwell"),
        started=iso(call.runtime.started),
        faults=call.runtime.faults(),
        store_bytes=call.store.size(),
        disk_free_bytes=shutil.disk_usage(call.config.data_dir).free,
        pages_owed=owed,
        backlogs={name: call.store.cursors.backlog(name) for name in call.store.cursors.names()},
        counters=call.runtime.counters(),
        connections_total=len(links),
        connections_down=sum(not link.connected for link in links),
        readings=sum(link.readings for link in links),
        polls=sum(link.polls for link in links),
        missed_polls=sum(link.missed_polls for link in links),
        connections=links[: query.limit],
    )
