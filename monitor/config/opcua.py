"""The station file's OPC UA keys: a server, and a signal's node on it."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from monitor.config.connection import Historian, Point
from monitor.config.fields import Duration, FilePath, Mistake, Period
from monitor.model.station import Signal

NODE_ID = re.compile(
    r"(?:ns=(?P<index>\d{1,5});|nsu=(?P<uri>[^;]+);)?"
    r"(?P<name>i=\d{1,10}|s=.+|g=[0-9A-Fa-f]{8}(?:-[0-9A-Fa-f]{4}){3}-[0-9A-Fa-f]{12}|b=[A-Za-z0-9+/]+={0,2})"
)
_FILES = ("cert_file", "key_file", "server_cert_file")


def node_id(text: str) -> str:
    found = NODE_ID.fullmatch(text)
    if not found or int(found["index"] or 0) > 0xFFFF or (found["name"][0] == "i" and int(found["name"][2:]) >= 2**32):
        raise ValueError('this is not a node\'s id. Write it like "ns=2;s=Elm.LIT101"; `wetwell browse` lists them')
    return text


def _url(url: str) -> str:
    if "@" in url:
        raise ValueError("a user does not belong in the URL. Give `username` and `password`")
    try:
        parts = urlsplit(url)
        if parts.scheme == "opc.tcp" and parts.hostname:
            return url if parts.port else parts._replace(netloc=f"{parts.netloc.rstrip(':')}:4840").geturl()
    except ValueError:
        pass
    raise ValueError("this is not an OPC UA server's address. Write it like opc.tcp://scada:4840")


class OpcUaConnection(Historian):
    type: Literal["opcua"] = "opcua"
    url: Annotated[str, AfterValidator(_url)]
    security: Literal["none", "sign", "sign_and_encrypt"] = "sign_and_encrypt"
    policy: Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] = "Basic256Sha256"
    username: str | None = None
    password: SecretStr | None = None
    cert_file: FilePath | None = None  # None: one is made, and kept in data_dir
    key_file: FilePath | None = None
    key_password: SecretStr | None = None
    server_cert_file: FilePath | None = None  # None: the first that the server shows is kept, and no other accepted
    period: Annotated[Period, Field(ge=0.05, le=3600)] = 1.0
    sampling: Duration = 0.0
    queue_size: Annotated[int, Field(ge=1, le=100_000)] = 1000
    timeout: Annotated[Period, Field(ge=0.5)] = 10.0
    clock_tolerance: Duration = 120.0

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.password is not None and self.username is None:
            raise Mistake("a password needs a user. Add `username`", "password")
        if (self.cert_file is None) != (self.key_file is None):
            raise ValueError("cert_file and key_file go together. Give both, or neither to have them made")
        for key in ("policy", *_FILES):
            if self.security == "none" and key in self.model_fields_set:
                raise Mistake("with security: none this has no effect. Remove one of the two", key)
            if key in _FILES and (file := getattr(self, key)) and not file.is_file():
                raise Mistake(f"there is no file {file}. Give its path from the station file's folder", key)
        return self

    @property
    def endpoint(self) -> str:
        return self.url

    @property
    def hint(self) -> str | None:
        if self.password and self.security == "none":
            return "with security: none, the server may ask for the password unencrypted"
        return None


class OpcUaPoint(Point):
    node: Annotated[str, AfterValidator(node_id)]

    def place(self, station: str, signal: Signal) -> Hashable:
        return self
