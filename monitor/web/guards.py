"""What every request must pass, and what every reply tells the browser."""

from __future__ import annotations

import ipaddress
import socket

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from monitor.config.web import WebSettings, is_loopback, split_address
from monitor.web.errors import Refusal

_REPLY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guards:
    """Refuses foreign Host headers (DNS rebinding) and requests that another site made a browser send."""

    def __init__(self, app: ASGIApp, settings: WebSettings) -> None:
        self._app = app
        self._settings = settings
        self._shared = not is_loopback(settings.host)
        self._names = {settings.host, *settings.hosts}
        if self._shared:
            self._names.add(socket.gethostname().lower())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _REPLY_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal = self._refusal(scope["method"], Headers(scope=scope))
        await (refusal.response() if refusal else self._app)(scope, receive, send_with_headers)

    def _refusal(self, method: str, headers: Headers) -> Refusal | None:
        if not self._is_ours(headers.get("host", "")):
            return Refusal(400, "The console does not answer to this host name. If it should, add it to web.hosts.")
        if self._is_cross_site(method, headers):
            return Refusal(403, "This request came from another site. Behind a proxy, add its name to web.hosts.")
        return None

    def _is_ours(self, host: str) -> bool:
        address = split_address(host)
        if address is None:
            return False
        name = address[0]
        # Rebinding needs a name, so a bare address is safe, whichever one NAT or a container gives this machine.
        return is_loopback(name) or name in self._names or (self._shared and _is_address(name))

    def _is_cross_site(self, method: str, headers: Headers) -> bool:
        if method in ("GET", "HEAD") and headers.get("sec-fetch-mode") == "navigate":
            return False  # a link, say from an alarm's e-mail
        site, origin = headers.get("sec-fetch-site"), headers.get("origin")
        if site not in (None, "same-origin", "none"):
            return True
        # Browsers leave Sec-Fetch-Site out over plain HTTP, but always give the origin of a POST.
        if origin is None or (authority := origin.partition("://")[2].lower()) == headers["host"].lower():
            return False
        # A proxy may have rewritten Host, or dropped its port.
        address = split_address(authority)
        return not (address and address[0] in self._settings.hosts and (site or address[1] is None))


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
