"""What a route is made of."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NewType, get_type_hints

from pydantic import BaseModel, ConfigDict
from starlette.requests import Request
from starlette.responses import Response

from monitor.config import Config
from monitor.config.web import Role
from monitor.model.records import iso_time
from monitor.store import Store
from monitor.store.runtime import Runtime
from monitor.web.access import Access, Identity
from monitor.web.fleet import Fleet

IsoTime = NewType("IsoTime", str)


def iso(seconds: float | None) -> IsoTime | None:
    """For a field whose name `to_record` does not know to be a time."""
    return None if seconds is None else IsoTime(iso_time(seconds))


def page_reply(html: bytes) -> Response:
    """A printable page, which holds its own style and may load and run nothing."""
    policy = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"
    return Response(html, media_type="text/html", headers={"Content-Security-Policy": policy})


class Arguments(BaseModel):
    """A query or a body."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True, str_max_length=1000)


@dataclass(frozen=True, slots=True)
class Call:
    """What a handler works with."""

    config: Config
    store: Store
    runtime: Runtime
    fleet: Fleet
    access: Access
    request: Request
    user: Identity | None
    now: float

    @property
    def who(self) -> str:
        return self.user.name if self.user else ""


class Endpoint:
    """A handler takes a `Call`, the path's parts, and perhaps a `query` or `body`. Its docstring is published.

    A coroutine runs on the server's loop and must not touch the store. Anything else runs in `lane`.
    """

    def __init__(
        self,
        method: str,
        path: str,
        handler: Callable[..., Any],
        role: Role | None = "viewer",
        lane: Literal["present", "history", "reports"] = "present",
        reply: type | None = None,  # for a handler that builds its own response
        media_type: str = "application/json",
    ) -> None:
        self.method, self.path, self.handler, self.role, self.lane = method, path, handler, role, lane
        self.media_type = media_type
        hints = get_type_hints(handler)
        self.query: type[Arguments] | None = hints.get("query")
        self.body: type[Arguments] | None = hints.get("body")
        self.reply: type = reply or hints["return"]
