"""One InfluxDB server over HTTP, and InfluxQL's quoting. The output shares both."""

from __future__ import annotations

import base64
import json
import re
import time
from collections.abc import Mapping
from email.utils import parsedate_to_datetime
from typing import Any, Self

import urllib3
from influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException

from monitor.config.influxdb import InfluxSettings

_LONGEST_RETRY_AFTER_S = 3600.0
_ADVICE = {
    401: "Check the token, or the username and password",
    403: "Give this user or token the right to do so",
    404: "Check the version, and that the database or bucket exists",
}


class ServerError(Exception):
    """A request failed. `status` is 0 if there was no answer. The text holds no secret."""

    def __init__(self, text: str, status: int = 0, body: str = "", retry_after: float = 0.0) -> None:
        super().__init__(text)
        self.status, self.body, self.retry_after = status, body, retry_after


class TimedOut(ServerError):
    """The request may have been too large for a slow link."""


def identifier(name: str) -> str:
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def literal(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'").replace("\n", "\\n") + "'"


class Server:
    """Requests are synchronous: the client's own batching loses points without a word."""

    def __init__(self, settings: InfluxSettings) -> None:
        self.settings = settings
        ca_file = settings.ca_file and str(settings.ca_file)
        self._client = InfluxDBClient(settings.url, timeout=int(settings.timeout * 1000), ssl_ca_cert=ca_file)
        self._secrets = [s.get_secret_value() for s in (settings.token, settings.password) if s]
        self._headers = {}
        if settings.token:
            self._headers["Authorization"] = f"Token {settings.token.get_secret_value()}"
        elif settings.username:
            pair = f"{settings.username}:{settings.password.get_secret_value() if settings.password else ''}"
            self._secrets.append(base64.b64encode(pair.encode()).decode())
            self._headers["Authorization"] = f"Basic {self._secrets[-1]}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def request(self, method: str, path: str, parameters: Mapping[str, str | None], body: object = None) -> bytes:
        """`body` is line protocol as text, or anything else as JSON."""
        content_type = "text/plain; charset=utf-8" if isinstance(body, str) else "application/json"
        try:
            reply = self._client.api_client.call_api(
                path,
                method,
                query_params=[(name, value) for name, value in parameters.items() if value],
                header_params={**self._headers, "Content-Type": content_type, "Accept": "application/json"},
                body=body.encode(errors="replace") if isinstance(body, str) else body,
                _return_http_data_only=True,
                _preload_content=False,
            )
            content: bytes = reply.data
        except ApiException as error:
            raise self._refusal(error) from None
        except (urllib3.exceptions.HTTPError, OSError) as error:
            where = f"InfluxDB at {self.settings.url}"
            # A timeout while sending comes wrapped in a ProtocolError.
            if any(isinstance(one, TimeoutError | urllib3.exceptions.ReadTimeoutError) for one in (error, *error.args)):
                raise TimedOut(
                    f"{where} did not answer in time. Check its load and the link, or raise timeout"
                ) from None
            raise ServerError(f"{where} cannot be reached. Check that it runs, and the url") from None
        if content.lstrip().startswith(b"<"):  # a proxy's sign-in page, or another program: nothing was stored
            raise ServerError(f"{self.settings.url} answers with a web page, not as InfluxDB does. Check the url", 200)
        return content

    def query(self, statement: str, database: str, policy: str | None = None) -> list[dict[str, Any]]:
        """The series that one InfluxQL statement yields, with times in nanoseconds."""
        method = "GET" if statement.startswith(("SELECT", "SHOW")) else "POST"
        content = self.request(method, "/query", {"db": database, "rp": policy, "epoch": "ns", "q": statement})
        try:
            reply = json.loads(content)
            result = (reply.get("results") or [reply])[0]
            error, series = result.get("error"), [dict(one) for one in result.get("series", [])]
        except (ValueError, AttributeError, TypeError, KeyError):
            raise ServerError(f"{self.settings.url} does not answer as InfluxDB does. Check the url", 200) from None
        if error:
            raise ServerError(f"InfluxDB at {self.settings.url} says: {self._quotable(str(error))}", 200, str(error))
        return series

    def _refusal(self, error: ApiException) -> ServerError:
        where = f"InfluxDB at {self.settings.url}"
        if not error.status:  # the client reports a failure of TLS so
            return ServerError(f"{where} cannot be reached over TLS. Check the url's scheme, and ca_file")
        raw = error.body or b""
        body = raw.decode(errors="replace") if isinstance(raw, bytes) else raw
        for secret in self._secrets:
            body = body.replace(secret, "***") if len(secret) > 3 else body
        text = f"{where} answered {error.status}: {self._quotable(_message(body)) or error.reason}"
        if advice := _ADVICE.get(error.status):
            text += f". {advice}"
        return ServerError(text, error.status, body, _retry_after((error.headers or {}).get("Retry-After")))

    @staticmethod
    def _quotable(text: str) -> str:
        return re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", text[:300]).strip().rstrip(".")


def _message(body: str) -> str:
    try:
        reply = json.loads(body)
        return str(reply.get("error") or reply.get("message") or body)
    except (ValueError, AttributeError):
        return body


def _retry_after(header: str | None) -> float:
    """Seconds, from either form of the header."""
    if not header:
        return 0.0
    try:
        wait = float(header) if header.strip().isdigit() else parsedate_to_datetime(header).timestamp() - time.time()
    except ValueError:
        return 0.0
    return min(max(wait, 0.0), _LONGEST_RETRY_AFTER_S)
