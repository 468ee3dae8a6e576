"""The route that Prometheus scrapes."""

from __future__ import annotations

from starlette.responses import Response

from monitor.web.api.endpoint import Call
from monitor.web.api.health import HealthQuery, get_health


def metrics(call: Call) -> Response:
    """The monitor's health and the count of alarms, for Prometheus."""
    from monitor.web.api.prometheus import CONTENT_TYPE, exposition  # spares the memory if it is never scraped

    health = get_health(call, HealthQuery.model_construct(limit=len(call.runtime.health)))
    return Response(exposition(health, call.fleet.survey(call.now), call.runtime), media_type=CONTENT_TYPE)
