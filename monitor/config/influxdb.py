"""The `influxdb` section: where results are forwarded, and where a user's own history lies."""

from __future__ import annotations

from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from monitor.config.fields import Duration, FilePath, Mistake, Name, Period, Section


def _server(url: str) -> str:
    try:
        parts = urlsplit(url)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound or not url.isprintable() or " " in url:
        raise ValueError("this is not a server's address. Write one such as http://127.0.0.1:8086")
    if "@" in parts.netloc or parts.query or parts.fragment:
        raise ValueError("the address must hold no credentials or query. Use the keys username and password, or token")
    return url.rstrip("/")


def _version(given: object) -> object:
    return int(given) if given in ("1", "2", "3") else given


class Source(Section):
    """Where one signal's history lies. `{station}`, `{pump}` and `{tag}` stand for the signal's own."""

    measurement: Name | None = None
    field: Name | None = None
    where: dict[str, str] | None = None  # InfluxDB tags, and the values they must have


class History(Source):
    """Where all signals' history lies, and the exceptions."""

    database: Name | None = None  # if it is not the one that Wetwell writes to
    retention_policy: Name | None = None
    signals: dict[str, Source] = Field(default_factory=dict)  # by tag, or by "station/tag"


class InfluxSettings(Section):
    url: Annotated[str, AfterValidator(_server)]
    version: Annotated[Literal[1, 2, 3], BeforeValidator(_version)] = 1
    database: Name | None = None
    bucket: Name | None = None
    org: Name | None = None
    retention_policy: Name | None = None
    token: SecretStr | None = None
    username: Name | None = None
    password: SecretStr | None = None
    ca_file: FilePath | None = None
    timeout: Period = 10.0
    forward: bool = True  # false where the server is only read from
    hold_results: Duration | None = None  # None leaves it to the version
    history: History | None = None

    @property
    def destination(self) -> str:
        """The database or bucket, by whichever name it was given."""
        return self.bucket or self.database or ""

    @property
    def holds_results(self) -> bool:
        """Whether results wait until they have settled. InfluxDB 3 may keep either of two writes of one point."""
        return self.version == 3 if self.hold_results is None else self.hold_results > 0

    @property
    def sends_provisional(self) -> bool:
        """Whether each result's first estimate goes to a measurement of its own meanwhile."""
        return self.version == 3 and self.holds_results

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.bucket and self.database:
            raise Mistake("bucket and database name the same thing. Keep one of them", "bucket")
        if not self.destination:
            key = "bucket" if self.version == 2 else "database"
            raise ValueError(f"the {key} is not named. Add a line such as '{key}: wetwell'")
        if self.password and not self.username:
            raise Mistake("a password needs its username. Add username, or use token", "password")
        if self.token and self.username:
            raise Mistake("only one way to sign in can be used. Keep the token, or the username and password", "token")
        if self.token and not (self.token.get_secret_value().isascii() and self.token.get_secret_value().isprintable()):
            raise Mistake("the token holds a line break or a character outside ASCII. Copy it again", "token")
        if self.retention_policy and self.version != 1:
            raise Mistake("only version 1 has retention policies. Remove this key", "retention_policy")
        return self
