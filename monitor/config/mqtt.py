"""The station file's MQTT parts: a broker, where a signal is found on it, and what is published to it."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from monitor.config.connection import Connection, Point
from monitor.config.fields import Duration, FilePath, Mistake, Period, Section, Size
from monitor.model.station import Signal

SPARKPLUG_NAMESPACE = "spBv1.0"
_BATCH_KEYS = ("interval", "newest_first", "time_of")


class Each(NamedTuple):
    """A step of a JSON path into every item of a list, or into those whose `key` holds `text`."""

    key: str | None = None
    text: str = ""


Steps = tuple[str | int | Each, ...]

_STEP = re.compile(
    r"""(?:^|\.)(?P<key>[^.\[\]]+)
      | \[(?: (?P<index>-?\d{1,9}) | (?P<every>\*) | (?P<quote>["'])(?P<quoted>.*?)(?P=quote)
            | (?P<where>[^=\]?]+)=(?P<text>[^\]]*) )\]""",
    re.VERBOSE,
)


def path_steps(path: str) -> Steps:
    """The steps of a JSON path such as `data.values[id=LIT101].v`, `samples[*].level` or `["a.b"][0]`."""
    rest = path[1:] if path[:2] in ("$", "$.", "$[") else path
    steps: list[str | int | Each] = []
    position = 0
    while position < len(rest):
        found = _STEP.match(rest, position)
        if not found:
            raise ValueError(
                f"{rest[position:]!r} is not part of a JSON path. "
                'Write it like data.level, values[0], samples[*].level, values[id=LIT101].v or ["a.b"]'
            )
        if found["index"]:
            steps.append(int(found["index"]))
        elif found["every"] or found["where"]:
            steps.append(Each(found["where"], (found["text"] or "").strip("\"'")))
        else:
            steps.append(found["key"] or found["quoted"])
        position = found.end()
    return tuple(steps)


def _path(path: str) -> str:
    path_steps(path)
    return path


def _topic(topic: str) -> str:
    if "+" in topic or "#" in topic:
        raise ValueError("a wildcard (+ or #) would mix several sources under one name. Give the whole topic")
    if not 0 < len(topic) <= 1000 or not topic.isprintable():
        raise ValueError("a topic is 1 to 1,000 printable characters. Write it like elm/level")
    return topic


def _sparkplug_address(address: str) -> str:
    parts = _topic(address).split("/")
    if len(parts) not in (2, 3) or not all(parts) or parts[0] == SPARKPLUG_NAMESPACE:
        raise ValueError("this must name a Sparkplug node or device. Write group/node or group/node/device")
    return address


def _host_id(name: str) -> str:
    if "/" in name:
        raise ValueError("give only the primary host's id, as it is set in the nodes, without the topic")
    return name


def _host(host: str) -> str:
    if not re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|[0-9A-Fa-f.]*:[0-9A-Fa-f.]*:[\w:.%]*", host):
        raise ValueError("give only the host name or address here. Give the port as `port`, and TLS as `tls: true`")
    return host


JsonPath = Annotated[str, AfterValidator(_path)]
Topic = Annotated[str, AfterValidator(_topic)]


class Tls(Section):
    ca_file: FilePath | None = None  # None trusts the system's authorities
    cert_file: FilePath | None = None
    key_file: FilePath | None = None
    key_password: SecretStr | None = None

    @model_validator(mode="after")
    def _files_are_there(self) -> Self:
        if self.key_file and not self.cert_file:
            raise Mistake("a key needs its certificate. Add `cert_file`", "key_file")
        for key in ("ca_file", "cert_file", "key_file"):
            if (file := getattr(self, key)) and not file.is_file():
                raise Mistake(f"there is no file {file}. Give its path from the station file's folder", key)
        return self


def _switch(given: object) -> object:
    return {} if given is True else None if given is False else given


class MqttConnection(Connection):
    type: Literal["mqtt"] = "mqtt"
    host: Annotated[str, AfterValidator(_host)]
    port: Annotated[int, Field(ge=1, le=65535)] | None = None
    version: Annotated[Literal["auto", "3.1.1", "5"], BeforeValidator(lambda v: str(v).removesuffix(".0"))] = "auto"
    username: str | None = None
    password: SecretStr | None = None
    tls: Annotated[Tls | None, BeforeValidator(_switch)] = None
    client_id: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    keepalive: Annotated[Period, Field(ge=5, le=65535)] = 30.0
    session_expiry: Annotated[Period, Field(lt=2**32 - 1)] = 30 * 86400.0
    offline_after: Duration = 60.0
    clock_tolerance: Duration = 120.0
    max_payload: Annotated[Size, Field(ge=1024)] = 1024.0 * 1024
    rebirth: bool = True
    primary_host: Annotated[Topic, AfterValidator(_host_id)] | None = None  # of the Sparkplug nodes; only watched
    edge_topic: Topic = "wetwell"

    @model_validator(mode="after")
    def _password_has_a_user(self) -> Self:
        if self.password is not None and self.username is None:
            raise Mistake("a password needs a user. Add `username`", "password")
        return self

    @property
    def address(self) -> tuple[str, int]:
        return self.host, self.port or (8883 if self.tls else 1883)

    @property
    def endpoint(self) -> str:
        return "{}:{}".format(*self.address)

    def for_shard(self, index: int) -> Self:
        """The same broker under a shard's own name: a broker drops the older of two clients of one id."""
        return self.model_copy(update={"client_id": f"{self.client_id}-{index}"}) if self.client_id else self


class MqttPoint(Point):
    """A signal as a plain topic, or as a Sparkplug metric."""

    topic: Topic | None = None
    path: JsonPath | None = None
    time_path: JsonPath | None = None
    quality_path: JsonPath | None = None
    good_quality: str | None = None  # None: true, "good", "ok" or OPC DA's 192 to 255
    interval: Annotated[Period, Field(ge=0.001)] | None = None  # between the samples of a batch that share one time
    newest_first: bool = False
    time_of: Literal["newest", "oldest"] = "newest"  # the sample whose time that is
    sparkplug: Annotated[str, AfterValidator(_sparkplug_address)] | None = None
    metric: Annotated[str, Field(min_length=1)] | None = None  # None: the signal's name at its source

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if self.sparkplug:
            for key in ("topic", "path", "time_path", "quality_path", "good_quality", *_BATCH_KEYS):
                if key in self.model_fields_set and getattr(self, key) is not None:
                    raise Mistake("a Sparkplug signal is found by `sparkplug` and `metric` alone. Remove this key", key)
        elif self.topic is None:
            raise ValueError("a signal on an MQTT connection needs a source. Add `topic`, or `sparkplug` and `metric`")
        elif self.metric or self.topic.startswith(f"{SPARKPLUG_NAMESPACE}/"):
            raise Mistake("Sparkplug is not read by topic. Write `sparkplug: group/node/device` and `metric`", "topic")
        elif self.topic.startswith("$share/"):
            raise Mistake("a shared subscription gives each reader only some messages. Give the plain topic", "topic")
        elif self.path is None and (self.time_path or self.quality_path):
            raise Mistake("a payload with a time or a quality is JSON. Add `path` to say where the value is", "topic")
        elif self.time_of == "oldest" and not (self.interval and self.time_path):
            raise Mistake("this is for a batch with one timestamp. Add `time_path` and `interval`", "time_of")
        return self

    def place(self, station: str, signal: Signal) -> Hashable:
        return self if self.topic else super().place(station, signal)


class EdgePoint(Point):
    """A signal that an edge Wetwell forwards. Its station's id and its tag say where it is."""


class Publish(Section):
    connection: str
    topic: Topic = "wetwell"
    results: bool = True
    alarms: bool = True
    readings: bool = False
    confirmed_by: Literal["central", "broker"] = "central"  # who must have the readings before the edge moves on

    @model_validator(mode="after")
    def _sends_something(self) -> Self:
        if not (self.results or self.alarms or self.readings):
            raise ValueError("nothing is left to publish. Set `results`, `alarms` or `readings` to true")
        return self
