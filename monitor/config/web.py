"""The `web` section: where the console listens, and who may use it."""

from __future__ import annotations

import ipaddress
import re
import socket
from typing import Literal, Self

from pydantic import SecretStr, field_validator, model_validator

from monitor.config.fields import FilePath, Section

Role = Literal["viewer", "operator"]

PASSWORD_HASH = re.compile(r"scrypt:14:8:5:(?P<salt>[0-9a-f]{32}):(?P<key>[0-9a-f]{64})")
SHORTEST_PASSWORD = 8

_ADDRESS = re.compile(r"(?:\[(?P<six>[0-9A-Fa-f:.]+)\]|(?P<name>[\w.-]+))(?::(?P<port>[0-9]{1,5}))?", re.ASCII)


def split_address(text: str) -> tuple[str, int | None] | None:
    """The lower-case host and the port of `host`, `host:port` or `[::1]:port`; None if it is none of these."""
    match = _ADDRESS.fullmatch(text)
    if match is None or int(match["port"] or 0) > 65535:
        return None
    return (match["six"] or match["name"]).lower(), int(match["port"]) if match["port"] else None


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class User(Section):
    name: str
    role: Role = "viewer"
    password: SecretStr | None = None
    password_hash: SecretStr | None = None

    @field_validator("name")
    @classmethod
    def _fits_basic_authentication(cls, name: str) -> str:
        if not 0 < len(name) <= 64 or ":" in name or not name.isprintable():
            raise ValueError("a user's name has 1 to 64 characters and no colon")
        return name

    @model_validator(mode="after")
    def _has_one_secret(self) -> Self:
        if (self.password is None) == (self.password_hash is None):
            raise ValueError("give either password or password_hash; `wetwell console password` makes the hash")
        if self.password is not None and len(self.password.get_secret_value()) < SHORTEST_PASSWORD:
            raise ValueError(f"the password is too short; use at least {SHORTEST_PASSWORD} characters")
        if self.password_hash is not None and not PASSWORD_HASH.fullmatch(self.password_hash.get_secret_value()):
            raise ValueError("password_hash is not a whole line printed by `wetwell console password`; make it again")
        return self


class Tls(Section):
    certificate: FilePath
    key: FilePath | None = None  # None if the certificate's file holds it too


class WebSettings(Section):
    enabled: bool = True
    listen: str = "127.0.0.1:8640"
    users: tuple[User, ...] = ()
    hosts: tuple[str, ...] = ()  # further names by which browsers reach the console
    proxies: tuple[str, ...] = ()  # addresses whose X-Forwarded-For and X-Forwarded-Proto are believed
    tls: Tls | None = None
    public_url: str | None = None  # where the links in pages lead

    @field_validator("public_url")
    @classmethod
    def _is_web_address(cls, url: str) -> str:
        if not re.fullmatch(r"https?://[^\s/@?#]+(/[^\s?#]*)?", url):
            raise ValueError("write the console's address as a browser shows it, as in https://wetwell.example.org/")
        return url.rstrip("/") + "/"

    @field_validator("listen")
    @classmethod
    def _is_host_and_port(cls, listen: str) -> str:
        address = split_address(listen)
        if address is None or address[1] is None:
            raise ValueError('write an address and a port, as in "127.0.0.1:8640" or "[::1]:8640"')
        return listen

    @field_validator("hosts")
    @classmethod
    def _are_names(cls, hosts: tuple[str, ...]) -> tuple[str, ...]:
        names = []
        for host in hosts:
            address = split_address(host)
            if address is None:
                raise ValueError(f"{host!r} is not a host's name; write it in full, without https:// or a path")
            names.append(address[0])
        return tuple(names)

    @field_validator("proxies")
    @classmethod
    def _are_networks(cls, proxies: tuple[str, ...]) -> tuple[str, ...]:
        for proxy in proxies:
            try:
                ipaddress.ip_network(proxy)
            except ValueError:
                raise ValueError(f"{proxy!r} is not an address like 127.0.0.1 or a network like 10.0.0.0/24") from None
        return proxies

    @field_validator("users")
    @classmethod
    def _differ(cls, users: tuple[User, ...]) -> tuple[User, ...]:
        names = [user.name for user in users]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two users are named {name!r}; rename one")
        return users

    @model_validator(mode="after")
    def _is_guarded(self) -> Self:
        if self.enabled and not self.users and (self.hosts or self.proxies or not is_loopback(self.host)):
            how = "hosts and proxies open" if is_loopback(self.host) else f"listening on {self.listen} opens"
            raise ValueError(
                f"{how} the console to other machines, so it needs credentials: "
                "add web.users, each with a name and a password, or keep to 127.0.0.1"
            )
        return self

    @property
    def host(self) -> str:
        return self.listen.rpartition(":")[0].strip("[]").lower()

    @property
    def port(self) -> int:
        return int(self.listen.rpartition(":")[2])

    @property
    def url(self) -> str:
        """Where a browser on this machine finds the console."""
        return self._url_at({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host))

    @property
    def link(self) -> str | None:
        """Where someone who is paged finds the console, as far as the settings tell."""
        if self.public_url or not (self.enabled and self.port):
            return self.public_url
        if self.hosts:
            return f"https://{self.hosts[0]}/" if self.proxies else self._url_at(self.hosts[0])
        return self._url_at(socket.gethostname().lower() if self.host in ("0.0.0.0", "::") else self.host)

    def _url_at(self, host: str) -> str:
        return f"{'https' if self.tls else 'http'}://{f'[{host}]' if ':' in host else host}:{self.port}/"
