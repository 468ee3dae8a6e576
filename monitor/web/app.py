"""From a request to a route's work and back: access, arguments, a lane, and JSON."""

from __future__ import annotations

import asyncio
import inspect
import json
import time
from functools import partial
from typing import Any
from urllib.parse import unquote

from pydantic import BaseModel, ValidationError
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from monitor.config import Config
from monitor.model.errors import InputError, WorkError
from monitor.model.records import to_record
from monitor.store import Store
from monitor.store.runtime import Runtime
from monitor.web.access import Access, Identity
from monitor.web.api import ENDPOINTS
from monitor.web.api.endpoint import Call, Endpoint
from monitor.web.assets import asset_routes
from monitor.web.errors import Refusal
from monitor.web.fleet import Fleet
from monitor.web.guards import Guards
from monitor.web.lanes import Lane
from monitor.web.openapi import describe

_LARGEST_BODY = 64 * 1024
_BODY_PATIENCE_S = 10.0


class App:
    def __init__(self, config: Config, store: Store, runtime: Runtime, access: Access) -> None:
        self._access = access
        self._call = partial(Call, config, store, runtime, Fleet(config, store))
        # History has its own lane, so that a year's trend never holds up an acknowledgement; and so have reports.
        self._lanes = {name: Lane(name) for name in ("present", "history", "reports")}
        routes = [Route(each.path, partial(self._answer, each), methods=[each.method]) for each in ENDPOINTS]
        routes.append(Route("/openapi.json", _description))
        refusals = dict.fromkeys((Refusal, HTTPException, InputError, WorkError, Exception), _refuse)
        inner = Starlette(routes=routes + asset_routes(), exception_handlers=refusals)
        inner.router.redirect_slashes = False
        self._outer = Guards(GZipMiddleware(inner, compresslevel=2), config.web)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # Routing on the path as it was sent lets a station's id hold an encoded slash.
        await self._outer({**scope, "path": scope["raw_path"].decode("latin-1")}, receive, send)

    def close(self) -> None:
        for lane in self._lanes.values():
            lane.close()

    async def _answer(self, endpoint: Endpoint, request: Request) -> Response:
        user = await self._access.identify(request)
        _admit(endpoint, user, request)
        arguments: dict[str, Any] = {name: unquote(text) for name, text in request.path_params.items()}
        if endpoint.query:
            arguments["query"] = _checked(endpoint.query, dict(request.query_params))
        if endpoint.body:
            arguments["body"] = _checked(endpoint.body, await _read_json(request))

        def work() -> Any:
            return endpoint.handler(self._call(self._access, request, user, time.time()), **arguments)

        if inspect.iscoroutinefunction(endpoint.handler):
            return _response(await work())
        return await self._lanes[endpoint.lane].run(lambda: _response(work()))


async def _description(_: Request) -> Response:
    return JSONResponse(describe(ENDPOINTS))


def _admit(endpoint: Endpoint, user: Identity | None, request: Request) -> None:
    if endpoint.role and user is None:
        # The challenge would make a browser put its own password box over the page's.
        scheme = "Cookie" if "x-requested-with" in request.headers else 'Basic realm="Wetwell", charset="UTF-8"'
        raise Refusal(401, "Sign in, or give a user's name and password.", {"WWW-Authenticate": scheme})
    if endpoint.role == "operator" and user and user.role != "operator":
        raise Refusal(403, f"{user.name} is a viewer. Only an operator can do this.")


async def _read_json(request: Request) -> Any:
    body = b""
    try:
        async with asyncio.timeout(_BODY_PATIENCE_S):
            async for chunk in request.stream():
                if len(body := body + chunk) > _LARGEST_BODY:
                    raise Refusal(413, f"The request is over {_LARGEST_BODY // 1024} kB. Send less.")
    except (TimeoutError, ClientDisconnect):
        raise Refusal(408, "The request did not arrive whole. Send it again.") from None
    # No form can send this type, and no other site's script may without asking first.
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if (body or kind) and kind != "application/json":
        raise Refusal(415, "Send JSON, with the header Content-Type: application/json.")
    try:
        return json.loads(body or b"{}")
    except (ValueError, RecursionError):
        raise Refusal(400, "The request's body is not valid JSON.") from None


def _checked(model: type[BaseModel], given: Any) -> BaseModel:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])).encode(errors="replace").decode() or "The request"
        why = first["msg"].removeprefix("Value error, ")
        if first["type"] == "extra_forbidden":
            why = f"this is not known here. Use {', '.join(model.model_fields)}"
        raise Refusal(400, f"{place}: {why}.") from None


def _response(reply: Any) -> Response:
    return reply if isinstance(reply, Response) else JSONResponse(to_record(reply))


async def _refuse(_: Request, error: Exception) -> Response:
    if isinstance(error, Refusal):
        return error.response()
    if isinstance(error, HTTPException):
        return Refusal(error.status_code, f"{error.detail}. /openapi.json lists the routes.").response()
    if isinstance(error, InputError | WorkError):
        text = str(error).rstrip(".")
        return Refusal(400 if isinstance(error, InputError) else 503, f"{text[0].upper()}{text[1:]}.").response()
    return Refusal(500, "The console failed to answer this. The daemon's log has the details.").response()
