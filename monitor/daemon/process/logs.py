"""The daemon's log, on standard error, with the station file's secrets struck out."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Iterator, Mapping
from urllib.parse import quote

from pydantic import BaseModel, SecretStr

from monitor.config import Config

_SHORTEST_SECRET = 4  # striking out a shorter one would riddle the log, and so give it away
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
# They log whole URLs and payloads. What matters of their failures reaches the log through our own code.
# Apprise is not among them: it must go on logging, for the notifier, which keeps every line of it to itself.
_SILENCED = ("urllib3", "requests", "influxdb_client", "pymodbus", "asyncua", "sqlalchemy")


class Log(logging.Formatter):
    def __init__(self) -> None:
        stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "  # systemd's journal adds its own
        super().__init__(f"{stamp}%(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%S%z")
        self._secrets: list[str] = []

    def install(self, verbose: bool) -> None:
        handler = logging.StreamHandler()
        handler.setFormatter(self)
        logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
        logging.getLogger("monitor").setLevel(logging.DEBUG if verbose else logging.INFO)
        for name in _SILENCED:
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)

    def hide_secrets_of(self, config: Config) -> None:
        sections = (config.connections, config.web, config.influxdb, config.notify, config.heartbeat, config.publish)
        found = {form for secret in _secrets(sections) for form in (secret, quote(secret, safe=""))}
        known = {secret for secret in (*found, *self._secrets) if len(secret) >= _SHORTEST_SECRET}
        self._secrets = sorted(known, key=len, reverse=True)

    def format(self, record: logging.LogRecord) -> str:
        """Further lines are indented, so that text from outside cannot pass for an entry of its own."""
        text = super().format(record)
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return _CONTROL.sub("?", text).replace("\n", "\n  ")


def _secrets(value: object) -> Iterator[str]:
    if isinstance(value, SecretStr):
        yield value.get_secret_value()
    elif isinstance(value, BaseModel):
        yield from _secrets(dict(value))
    elif isinstance(value, Mapping | tuple | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _secrets(item)
