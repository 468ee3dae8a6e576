"""Signing in and out, and how the page is to show values."""

from __future__ import annotations

from dataclasses import dataclass
from typing import get_args

from starlette.responses import JSONResponse

from monitor.model.alarms import KINDS
from monitor.model.display import QUANTITIES, UnitSystem, display_unit
from monitor.model.records import to_record
from monitor.reports.figure_names import FIGURES, METHODS, Figure
from monitor.web.access import Identity, client_address
from monitor.web.api.endpoint import Arguments, Call
from monitor.web.errors import Refusal
from monitor.web.sessions import SESSION_LIFE_S


@dataclass(slots=True)
class Unit:
    """A unit for display, and its size in SI."""

    name: str
    size: float


@dataclass(slots=True)
class Display:
    units: UnitSystem
    timezone: str
    currency: str
    unit_systems: dict[str, dict[str, Unit]]
    alarm_titles: dict[str, str]
    figures: dict[str, Figure]
    method_titles: dict[str, str]


@dataclass(slots=True)
class Session:
    """`user` and `display` are null until someone has signed in."""

    sign_in_required: bool
    user: Identity | None
    display: Display | None


class Credentials(Arguments):
    name: str
    password: str


async def get_session(call: Call) -> Session:
    """Who is asking, and the utility's units and time zone."""
    return _session(call, call.user)


async def sign_in(call: Call, body: Credentials) -> JSONResponse:
    """Begin a browser's session, held in a cookie. Scripts use Basic authentication instead."""
    user = await call.access.verify(body.name, body.password, client_address(call.request))
    if user is None:
        raise Refusal(401, "The name or the password is wrong.", {"WWW-Authenticate": "Cookie"})
    response = JSONResponse(to_record(_session(call, user)))
    secure = call.request.scope["scheme"] == "https" or call.request.headers.get("origin", "").startswith("https:")
    token = call.access.begin(user)
    response.set_cookie(call.access.cookie, token, SESSION_LIFE_S, secure=secure, httponly=True, samesite="strict")
    return response


async def sign_out(call: Call) -> JSONResponse:
    """End a browser's session."""
    call.access.end(call.request.cookies.get(call.access.cookie, ""))
    response = JSONResponse(to_record(_session(call, None)))
    response.delete_cookie(call.access.cookie)
    return response


def _session(call: Call, user: Identity | None) -> Session:
    config = call.config
    systems = {
        system: {quantity: Unit(*display_unit(quantity, system)) for quantity in QUANTITIES}
        for system in get_args(UnitSystem)
    }
    titles = {name: kind.title for name, kind in KINDS.items()}
    display = Display(config.units, config.timezone.key, config.currency, systems, titles, FIGURES, METHODS)
    return Session(call.access.required, user, display if user else None)
