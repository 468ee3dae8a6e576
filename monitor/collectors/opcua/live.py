"""One session's subscriptions: every change of every node, and proof that none is being missed."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from asyncua import Client, ua

from monitor.collectors.base import Setup
from monitor.collectors.opcua.session import in_lots, read_values, value_attribute
from monitor.collectors.opcua.values import has_overflowed, raw_of, time_of, value_of
from monitor.collectors.problems import Problems, excerpt
from monitor.collectors.raw import converter
from monitor.config.opcua import OpcUaConnection
from monitor.model.errors import WorkError
from monitor.model.readings import Quality, Reading

_ITEMS_A_SUBSCRIPTION = 1000  # a usual limit of PLCs
_RESTATE_AFTER = 6 * 3600.0  # well within the day for which the analysis lets a value hold
_TICK = 0.001


@dataclass(slots=True)
class _Subscription:
    id: int
    patience: float  # seconds of silence after which it is taken for dead
    heard: float  # on the monotonic clock
    complete_until: float  # on the wall clock
    next_number: int | None = None


class Live:
    """Signals are numbered in the order of their bindings."""

    def __init__(self, client: Client, setup: Setup[OpcUaConnection], nodes: Sequence[ua.NodeId], problems: Problems):
        self._client, self._settings, self._bindings = client, setup.connection, setup.bindings
        self._nodes, self._problems = nodes, problems
        self._converters = [converter(binding.point.scaling()) for binding in setup.bindings]
        self._subscriptions: list[_Subscription] = []
        self._readings: list[Reading] = []
        self._broken: str | None = None
        self._restated: dict[int, float] = {}
        self.newest = [-math.inf] * len(nodes)  # the time of each signal's last reading
        self.refused = list(range(len(nodes)))  # not subscribed to
        self.overflowed: set[int] = set()

    async def subscribe(self) -> set[int]:
        """To the signals still refused. Returns those that the server takes."""
        asked, self.refused = self.refused, []
        by_subscription: dict[int, list[int]] = {}
        for signal in asked:
            by_subscription.setdefault(signal // _ITEMS_A_SUBSCRIPTION, []).append(signal)
        for number, signals in by_subscription.items():
            if number == len(self._subscriptions):
                await self._add_subscription()
            results = await in_lots(signals, partial(self._monitor, self._subscriptions[number].id))
            for signal, result in zip(signals, results, strict=True):
                if not result.StatusCode.is_good():
                    self.refused.append(signal)
                    text = f"the server answers {result.StatusCode.name}. Check `node`; `wetwell browse` lists them"
                    self._note(signal, "node", text)
        return set(asked).difference(self.refused)

    def take(self) -> tuple[list[Reading], float]:
        """What has come since the last call, and the time up to which that is all. Raises WorkError if some is lost."""
        if self._broken:
            raise WorkError(self._broken)
        for one in self._subscriptions:
            if time.monotonic() - one.heard > one.patience:
                raise WorkError(f"nothing has come from it for {one.patience:.0f} s")
        readings, self._readings = self._readings, []
        return readings, min(one.complete_until for one in self._subscriptions)

    async def confirm_unchanged(self) -> None:
        """A value that never changes is sent once, so the server is asked now and then whether it still stands."""
        old = [signal for signal, at in enumerate(self.newest) if 0 < at < time.time() - _RESTATE_AFTER]
        for signal, given in zip(old, await read_values(self._client, [self._nodes[one] for one in old]), strict=True):
            if self.newest[signal] < time.time() - _RESTATE_AFTER:
                self._restate(signal, given, time.time())

    async def _add_subscription(self) -> None:
        period, timeout = self._settings.period, self._settings.timeout
        keep_alive = max(1, int(timeout / 3 / period))
        asked = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=1000 * period,
            RequestedLifetimeCount=max(3 * keep_alive, math.ceil(3 * timeout / period)),
            RequestedMaxKeepAliveCount=keep_alive,
            MaxNotificationsPerPublish=10 * _ITEMS_A_SUBSCRIPTION,
            PublishingEnabled=True,
        )
        subscription = _Subscription(0, timeout, time.monotonic(), time.time())
        granted = await self._client.uaclient.create_subscription(asked, partial(self._on_publish, subscription))
        subscription.id = granted.SubscriptionId
        subscription.patience += granted.RevisedPublishingInterval * granted.RevisedMaxKeepAliveCount / 1000
        self._subscriptions.append(subscription)

    async def _monitor(self, subscription: int, signals: list[int]) -> list[ua.MonitoredItemCreateResult]:
        items = [
            ua.MonitoredItemCreateRequest(
                value_attribute(self._nodes[signal]),
                ua.MonitoringMode.Reporting,
                ua.MonitoringParameters(
                    ClientHandle=signal + 1,
                    SamplingInterval=1000 * self._settings.sampling,
                    QueueSize=self._settings.queue_size,
                    DiscardOldest=True,
                ),
            )
            for signal in signals
        ]
        asked = ua.CreateMonitoredItemsParameters(subscription, ua.TimestampsToReturn.Both, items)
        return list(await self._client.uaclient.create_monitored_items(asked))

    def _on_publish(self, subscription: _Subscription, result: ua.PublishResult) -> None:
        """asyncua would swallow an exception, and the values with it."""
        try:
            self._read(subscription, result)
        except Exception as error:
            self._broken = f"its message could not be decoded ({error!r:.200})"

    def _read(self, subscription: _Subscription, result: ua.PublishResult) -> None:
        message, now = result.NotificationMessage, time.time()
        if message.NotificationData:
            if subscription.next_number not in (None, message.SequenceNumber):
                self._broken = "one of its messages was lost"
            subscription.next_number = message.SequenceNumber % 0xFFFFFFFF + 1
        for notification in message.NotificationData or ():
            if isinstance(notification, ua.StatusChangeNotification):
                self._broken = f"it ended the subscription ({notification.Status.name})"
            for item in getattr(notification, "MonitoredItems", None) or ():
                self._change(item.ClientHandle - 1, item.Value, now)
        subscription.heard = time.monotonic()
        if not result.MoreNotifications:
            subscription.complete_until = now

    def _change(self, signal: int, given: ua.DataValue, now: float) -> None:
        latest = now + self._settings.clock_tolerance
        moment = time_of(given, latest)
        if given.SourceTimestamp and given.SourceTimestamp.timestamp() > latest:
            self._problems.note(
                "the server", "clock", "its clock is ahead, so its timestamps are not used. Check both clocks"
            )
        if has_overflowed(given):
            self.overflowed.add(signal)
        if moment is not None and self.newest[signal] < 0 and moment < now - _RESTATE_AFTER:
            self._restate(
                signal, given, now
            )  # a first value says what holds now, but bears the time of its last change
            return
        self._add(signal, given, max(now, self.newest[signal] + _TICK) if moment is None else moment)
        if moment is not None and moment <= (restated := self._restated.pop(signal, -math.inf)):
            self._restate(signal, given, restated + _TICK)  # it was on its way, and the old value must not outlive it

    def _restate(self, signal: int, given: ua.DataValue, moment: float) -> None:
        self._add(signal, given, moment)
        self._restated[signal] = moment

    def _add(self, signal: int, given: ua.DataValue, moment: float) -> None:
        binding, (value, quality) = self._bindings[signal], value_of(given, self._converters[signal])
        if quality == Quality.UNREADABLE:
            self._note(signal, "value", f"{excerpt(raw_of(given))} is not a number. It is stored as unreadable")
        self._readings.append(Reading(binding.station, binding.signal.tag, moment, value, quality))
        self.newest[signal] = max(moment, self.newest[signal])

    def _note(self, signal: int, kind: str, text: str) -> None:
        binding = self._bindings[signal]
        self._problems.note(f"{binding.station} {binding.signal.tag}", kind, text)
