"""One connection to a broker, built from a connection section. The collector and the output both stand on it.

A link is driven by the one thread that owns it, and is never reconnected, so that an acknowledgement cannot reach a
later connection in which its number means another message. paho's own loop is not used: it ends silently when a
callback raises, and its `select` fails once a process has a thousand sockets open.
"""

from __future__ import annotations

import contextlib
import hashlib
import selectors
import socket
import ssl
import struct
import time
from collections import deque
from collections.abc import Sequence
from typing import Any, Self, cast

from paho.mqtt.client import Client, ConnectFlags, DisconnectFlags
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import MQTTException, Properties  # type: ignore[attr-defined]
from paho.mqtt.reasoncodes import ReasonCode

from monitor.collectors.mqtt.source import Outgoing
from monitor.collectors.mqtt.wire import Message, Wire
from monitor.config.mqtt import MqttConnection, Tls
from monitor.model.backoff import Backoff

WINDOW = 1000
"""Messages that an MQTT 5 broker may send before it has an acknowledgement. Under 3.1.1 the broker decides."""

_ANSWER_TIMEOUT = 10.0
_MOST_IN_FLIGHT = 20  # QoS 1 messages of ours; paho's own limit, which it does not lower to the broker's
_HEADERS_ROOM = 1 << 17  # for the topic and properties before a payload, so that one cut short is still over the limit
_FILTERS_A_PACKET = 8  # the most that AWS IoT takes
_GARBLED = (MQTTException, struct.error, ValueError, KeyError, IndexError)  # paho's, on a bad packet
_REFUSALS = {
    "Not authorized": "Check `username` and `password`",
    "Bad user name or password": "Check `username` and `password`",
    "Client identifier not valid": "Set `client_id` to one that it accepts",
    "Unsupported protocol version": "Set `version: auto`",
}
_LONGEST_RECONNECT_S = 10.0  # a broker drops what is sent at QoS 0 until we are back


class BrokerError(Exception):
    """The connection could not be made, or has ended. The text gives the cause."""


class _MaybeVersionError(BrokerError):
    """What a broker does that lacks the protocol version: it says so, or just hangs up."""


def client_id(connection: MqttConnection, name: str, instance: str, role: str = "") -> str:
    """The same at every start, or the broker's queue would be left behind; of the 23 characters that all accept."""
    if connection.client_id:
        return f"{connection.client_id}-{role}" if role else connection.client_id
    return "wetwell" + hashlib.sha256(f"{instance}\n{name}\n{role}".encode()).hexdigest()[:16]


def reconnecting() -> Backoff:
    return Backoff.for_reconnecting(longest=_LONGEST_RECONNECT_S)


def connect(connection: MqttConnection, identity: str, persistent: bool = False, will: Outgoing | None = None) -> Link:
    """A live link. With `persistent`, the broker keeps subscriptions and queues messages while we are away.

    The broker publishes and retains `will` when the link ends, however it does.
    """
    if connection.version == "auto":
        with contextlib.suppress(_MaybeVersionError):
            return Link(connection, identity, persistent, will, MQTTProtocolVersion.MQTTv5)
    version = MQTTProtocolVersion.MQTTv5 if connection.version == "5" else MQTTProtocolVersion.MQTTv311
    return Link(connection, identity, persistent, will, version)


def _tls_context(tls: Tls) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=tls.ca_file)
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # most authorities made by hand lack the extensions it asks for
        if tls.cert_file:
            # Never None, for which OpenSSL would ask at the terminal.
            password = tls.key_password.get_secret_value() if tls.key_password else ""
            context.load_cert_chain(tls.cert_file, tls.key_file, password)
    except OSError as error:
        raise BrokerError(
            f"the files under `tls` cannot be used ({error.strerror}). "
            "They must be PEM, the key must be the certificate's, and an encrypted key needs `key_password`"
        ) from error
    return context


def _explain(error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}). Check `host` and `tls.ca_file`"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason}). Check that `port` is its TLS port, and whether it needs `tls.cert_file`"
    return error.strerror or str(error)


class _Client(Client):
    wire: Wire
    packet_limit: int

    def _create_socket(self) -> Wire:
        real = cast(socket.socket, super()._create_socket())
        self.wire = Wire(real, self.packet_limit, self.protocol == MQTTProtocolVersion.MQTTv5)
        return self.wire


class Link:
    """Nothing is sent or received but in `exchange`. Only `wake` may be called from another thread."""

    def __init__(
        self,
        connection: MqttConnection,
        identity: str,
        persistent: bool,
        will: Outgoing | None,
        version: MQTTProtocolVersion,
    ) -> None:
        self.session_present = False
        self.round_trip = 0.0
        self.unanswered: dict[int, Sequence[str]] = {}  # the topics of each request that the broker has yet to answer
        self.refused: list[tuple[str, str]] = []  # topic and reason; the owner empties it
        self._unsent: deque[tuple[str, bytes, bool]] = deque()
        self._in_flight: set[int] = set()
        self._most_in_flight = _MOST_IN_FLIGHT
        self._accepted = False
        self._ended: BrokerError | None = None
        self._client = self._build(connection, identity, persistent, version)
        self._has_will = will is not None
        if will:
            self._client.will_set(*will, qos=1, retain=True)
        with contextlib.ExitStack() as held:
            self._selector = held.enter_context(selectors.DefaultSelector())
            self._bell, self._bell_pull = (held.enter_context(end) for end in socket.socketpair())
            self._bell_pull.setblocking(False)
            self._selector.register(self._bell, selectors.EVENT_READ)
            self._dial(connection, persistent)
            held.callback(self._client.wire.close)
            self._selector.register(self._client.wire, selectors.EVENT_READ)
            self._await_welcome(connection)
            self._held = held.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._held:
            if not self._has_will:  # a goodbye would cancel it
                self._client.disconnect()

    def subscribe(self, filters: Sequence[str]) -> None:
        for start in range(0, len(filters), _FILTERS_A_PACKET):
            some = filters[start : start + _FILTERS_A_PACKET]
            if number := self._client.subscribe([(topic, 1) for topic in some])[1]:
                self.unanswered[number] = some

    def unsubscribe(self, topic: str) -> None:
        self._client.unsubscribe(topic)

    def publish(self, topic: str, payload: bytes, qos: int, retain: bool = False) -> None:
        """At QoS 1, messages wait their turn here: a broker hangs up on a client that passes its Receive Maximum."""
        if qos:
            self._unsent.append((topic, payload, retain))
        else:
            self._client.publish(topic, payload, 0, retain)

    @property
    def outstanding(self) -> int:
        """How many requests have no answer yet, whether or not they have been sent."""
        return len(self.unanswered) + len(self._unsent)

    def acknowledge(self, number: int) -> None:
        self._client.ack(number, 1)

    def wake(self) -> None:
        """Make `exchange` return now."""
        with contextlib.suppress(OSError):  # rung already, or closed
            self._bell_pull.send(b"!")

    def exchange(self, timeout: float) -> list[Message]:
        """Send what is waiting, and return the messages that have come, waiting for some up to `timeout`."""
        wire = self._client.wire
        if not wire.messages:
            self._pump(timeout)
        messages, wire.messages = wire.messages, []
        return messages

    def _pump(self, timeout: float) -> None:
        if self._ended:
            raise self._ended
        client, wire = self._client, self._client.wire
        self._send_what_fits()
        try:
            client.loop_write()
            wire.flush()
            self._selector.modify(wire, selectors.EVENT_READ | (selectors.EVENT_WRITE if wire.outgoing else 0))
            for key, _ in self._selector.select(timeout):
                if key.fileobj is self._bell:
                    self._bell.recv(4096)
                else:
                    wire.fill()
            while wire.incoming and client.socket():
                client.loop_read()
            client.loop_misc()
        except OSError as error:
            raise BrokerError(_explain(error)) from error
        except _GARBLED as error:
            raise BrokerError("what it sends is not MQTT. Check `port`") from error

    def _send_what_fits(self) -> None:
        while self._unsent and len(self._in_flight) < self._most_in_flight:
            topic, payload, retain = self._unsent.popleft()
            number = self._client.publish(topic, payload, 1, retain).mid
            self._in_flight.add(number)
            self.unanswered[number] = (topic,)

    def _build(
        self, connection: MqttConnection, identity: str, persistent: bool, version: MQTTProtocolVersion
    ) -> _Client:
        client = _Client(
            CallbackAPIVersion.VERSION2,
            identity,
            clean_session=None if version == MQTTProtocolVersion.MQTTv5 else not persistent,
            protocol=version,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.packet_limit = int(connection.max_payload) + _HEADERS_ROOM
        if connection.username is not None:
            password = connection.password.get_secret_value() if connection.password else None
            client.username_pw_set(connection.username, password)
        if connection.tls:
            client.tls_set_context(_tls_context(connection.tls))
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_subscribe = lambda _client, _data, number, reasons, _properties: self._on_answer(number, reasons)
        client.on_publish = lambda _client, _data, number, reason, _properties: self._on_answer(number, [reason])
        return client

    def _dial(self, connection: MqttConnection, persistent: bool) -> None:
        options: dict[str, Any] = {}
        if self._client.protocol == MQTTProtocolVersion.MQTTv5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.ReceiveMaximum = WINDOW
            properties.SessionExpiryInterval = int(connection.session_expiry) if persistent else 0
            options = {"clean_start": not persistent, "properties": properties}
        try:
            self._client.connect(*connection.address, keepalive=int(connection.keepalive), **options)
        except OSError as error:
            raise BrokerError(_explain(error)) from error

    def _await_welcome(self, connection: MqttConnection) -> None:
        asked = time.monotonic()
        while not self._accepted:
            if time.monotonic() - asked > _ANSWER_TIMEOUT:
                raise BrokerError("it accepts the connection but does not answer. Check `port` and `tls`")
            try:
                self._pump(0.5)
            except BrokerError as error:
                if error is self._ended or isinstance(error.__cause__, ssl.SSLError):
                    raise
                wanted = "`tls.cert_file`" if connection.tls else "`tls`"
                raise _MaybeVersionError(
                    f"{error} before accepting the login. Check whether it needs {wanted}"
                ) from error
        self.round_trip = time.monotonic() - asked

    def _on_connect(self, _client: Client, _data: None, flags: ConnectFlags, reason: ReasonCode, terms: object) -> None:
        self._most_in_flight = min(getattr(terms, "ReceiveMaximum", _MOST_IN_FLIGHT), _MOST_IN_FLIGHT)
        self._accepted, self.session_present = not reason.is_failure, flags.session_present
        if reason.is_failure:
            kind = _MaybeVersionError if reason == "Unsupported protocol version" else BrokerError
            self._ended = kind(
                f"it refuses the connection ({reason}). {_REFUSALS.get(str(reason), 'Its own log will say more')}"
            )

    def _on_disconnect(self, _client: Client, _data: None, _flags: DisconnectFlags, why: ReasonCode, _: object) -> None:
        kind = BrokerError if self._accepted else _MaybeVersionError
        self._ended = self._ended or kind(f"the connection ended ({why})")

    def _on_answer(self, number: int, reasons: Sequence[ReasonCode]) -> None:
        self._in_flight.discard(number)
        topics = self.unanswered.pop(number, ())
        self.refused += [(topic, str(why)) for topic, why in zip(topics, reasons, strict=False) if why.is_failure]
