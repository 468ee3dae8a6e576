"""Drains the outbox. One thread decides and keeps the books; each send has a thread of its own, so none waits."""

from __future__ import annotations

import logging
import queue
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, get_args

from monitor.model.alarms import setting_of
from monitor.model.backoff import Backoff
from monitor.model.readings import Quality
from monitor.outputs.notify.message import Delivery, Message, Undelivered, in_words
from monitor.outputs.notify.pacing import Folding
from monitor.outputs.notify.wording import News, Wording
from monitor.store import Store, StoreError, alarms, outbox
from monitor.store.alarms import actions, paging, table
from monitor.store.alarms.routing import PART_PREFIX, part_name

if TYPE_CHECKING:
    from monitor.config import Config
    from monitor.config.notify import Target
    from monitor.outputs.notify.channel import Channel
    from monitor.store.runtime import Runtime

log = logging.getLogger(__name__)

_TICK_S = 0.1  # the outbox is polled, as commands in other processes write to it too
_HUNG_S = 120.0  # a send that trickles past every socket timeout is given up after this
_ADOPT_EVERY_S = 10.0
_INSIST_S = 86400.0  # for how long a recipient is tried again with what the target's others have taken
_FAREWELL_S = 2.0  # at a stop, the wait for sends under way, which would otherwise be made again


@dataclass(slots=True, eq=False)
class _Attempt:
    lane: _Lane
    pages: list[outbox.Page]
    began: float = field(default_factory=time.monotonic)
    outcome: Delivery | str = ""  # or why nobody has it


@dataclass(slots=True, eq=False)
class _Lane:
    """One of a target's queues."""

    target: Target
    queue: outbox.Queue
    folding: Folding
    backoff: Backoff = field(default_factory=Backoff)
    attempt: _Attempt | None = None
    usable: bool = True  # Apprise accepts the URL

    @property
    def part(self) -> str:
        return part_name(self.target) + ("" if self.queue == "alarms" else f" {self.queue}")

    @property
    def failing(self) -> bool:
        return not self.usable or self.backoff.failures > 0


class Notifier:
    """Delivers what the outbox holds, at least once. It also ends shelving on time and keeps the heartbeat."""

    def __init__(self, config: Config, store: Store, runtime: Runtime) -> None:
        self._config, self._store, self._runtime = config, store, runtime
        self._router = alarms.Router(config.notify, config.timezone)
        self._wording = Wording(config)
        self._lanes = {
            (target.name, name): _Lane(target, name, Folding(target.flood))
            for target in config.notify
            for name in get_args(outbox.Queue)
        }
        self._finished: queue.SimpleQueue[_Attempt] = queue.SimpleQueue()
        self._taken: dict[outbox.Page, frozenset[str]] = {}  # for `paging.delivered`, once the store takes it
        self._imported: dict[int, float] = {}  # when each standing alarm from imported history was first seen
        self._adopt_at = 0.0

    def run(self, stop: threading.Event) -> None:
        done = threading.Event()
        try:
            self._take_over()
            self._start_heartbeat(done)
            while not stop.is_set():
                self._turn()
                self._collect(_TICK_S)
            deadline = time.monotonic() + _FAREWELL_S
            while any(lane.attempt for lane in self._lanes.values()) and time.monotonic() < deadline:
                self._collect(_TICK_S)
            self._keep_books()
        finally:
            done.set()

    def _start_heartbeat(self, done: threading.Event) -> None:
        if self._config.heartbeat:
            from monitor.outputs.notify.heartbeat import beat

            arguments = (self._config.heartbeat, self._can_page, done)
            threading.Thread(target=beat, args=arguments, name="heartbeat", daemon=True).start()

    def _can_page(self) -> bool:
        """Whether the daemon works, and each target either takes its pages or has another to say that it does not."""
        lanes = [lane for lane in self._lanes.values() if lane.queue == "alarms" and lane.target.alarms]
        setting, router, now = setting_of("monitor_fault", self._config.alarms), self._router, time.time()
        working = [lane.target for lane in lanes if not lane.failing and router.on_duty_from(lane.target, now) <= now]

        def is_told(lane: _Lane) -> bool:
            fault = alarms.Scope("", "", "monitor_fault", lane.part)
            return bool(setting.enabled) and any(not router.refusal(one, fault, setting.priority) for one in working)

        return self._runtime.alive() and all(is_told(lane) for lane in lanes if lane.failing)

    def _take_over(self) -> None:
        """Fit what is owed to the targets as they are now. Loading Apprise here spares the first page that wait."""
        for target in self._config.notify:
            try:
                _open(target)
            except Undelivered as error:
                lane = self._lanes[target.name, "alarms"]
                lane.usable = False
                self._fault(lane, str(error))
        with self._store.read() as connection:
            faults = alarms.list_alarms(connection, time.time(), kind="monitor_fault", standing=True)
        for part in {fault.subject for fault in faults} - {lane.part for lane in self._lanes.values()}:
            if part.startswith(PART_PREFIX):
                self._runtime.recovered(part)
        try:
            with self._store.transaction() as connection:
                for name, count in outbox.drop_strays(connection, self._router.targets).items():
                    log.warning("%d pages for %s are dropped, as the station file no longer names it", count, name)
                paging.announce_to_new_targets(connection, self._router, time.time())
        except StoreError as error:  # what is already owed can still be sent from a full disk
            log.warning("%s", error)

    def _adopt_imported(self) -> None:
        """An alarm that stood at the end of an import pages once live readings go on from there, and never before."""
        now = time.time()
        with self._store.read() as connection:
            standing = table.select(connection, now, "cleared IS NULL AND NOT live AND NOT withdrawn")
        self._imported = {alarm.id: self._imported.get(alarm.id, now) for alarm in standing}
        latest = self._store.readings.latest_of({alarm.station for alarm in standing}) if standing else {}
        for alarm in standing:
            own = latest[alarm.station].values()
            if any(self._imported[alarm.id] < r.time <= now and r.quality == Quality.GOOD for r in own):
                with suppress(StoreError), self._store.transaction() as connection:
                    paging.adopt(connection, alarm.id, self._router, now)

    def _turn(self) -> None:
        self._keep_books()
        if time.monotonic() >= self._adopt_at:
            self._adopt_imported()
            self._adopt_at = time.monotonic() + _ADOPT_EVERY_S
        with self._store.read() as connection:
            waiting = set(outbox.queues(connection, time.time()))
        for key, lane in self._lanes.items():
            if lane.attempt:
                if time.monotonic() > lane.attempt.began + _HUNG_S:
                    self._failed(lane, "the service never finished answering")
            elif key not in waiting:
                if lane.usable:  # nothing is stuck, whatever failed before
                    lane.backoff.succeeded()
                    if lane.queue != "recipients":  # a dead address is known to work only once it takes a page
                        self._runtime.recovered(lane.part)
            elif time.monotonic() >= lane.backoff.retry_at:
                self._dispatch(lane)

    def _keep_books(self) -> None:
        now = time.time()
        with self._store.read() as connection:
            pending = actions.expired_shelves(connection, now) or outbox.owed_to(
                connection, outbox.UNROUTED, "alarms", now
            )
        if not (self._taken or pending):
            return
        try:
            with self._store.transaction() as connection:
                paging.delivered(connection, self._taken, self._router, now)
                paging.route_unrouted(connection, self._router, now)
                alarms.expire_shelves(connection, self._router, now)
        except StoreError:
            return  # the daemon reports the store's trouble; `_taken` keeps these pages from going again meanwhile
        self._taken.clear()

    def _dispatch(self, lane: _Lane) -> None:
        now = time.time()
        with self._store.read() as connection:
            owed = outbox.owed_to(connection, lane.target.name, lane.queue, now)
            taken = {page.id for page in self._taken}
            pages = [page for page in owed if page.id not in taken]
            if not pages:
                return
            if lane.queue == "alarms":
                urgent = paging.owes_urgent(connection, lane.target.name, now)
                pages = pages[: lane.folding.take(len(pages), urgent, time.monotonic())]
            else:
                page = pages[lane.backoff.failures % len(pages)]  # in turns, as the fault may lie in one of them
                pages = [one for one in pages if one.alarm and one.reached == page.reached] if page.alarm else [page]
            content: Message | list[News]
            if pages and (page := pages[0]).alarm is None:
                content = Message(page.title, page.body, attachments=outbox.attachments_of(connection, page))
            else:
                content = [News(page.reason, alarms.get_alarm(connection, page.alarm or 0, now)) for page in pages]
        if pages:
            lane.attempt = _Attempt(lane, pages)
            threading.Thread(target=self._send, args=(lane.attempt, content), name=lane.part, daemon=True).start()

    def _send(self, attempt: _Attempt, content: Message | list[News]) -> None:
        try:
            channel = _open(attempt.lane.target)
            if not isinstance(content, Message):
                content = self._wording.digest(content, channel.room, time.time())
            attempt.outcome = channel.send(content, attempt.pages[0].reached)
        except Undelivered as error:
            attempt.outcome = str(error)
        except Exception as error:  # the edge of this thread; the error's own text might quote the URL
            attempt.outcome = f"sending failed with {type(error).__name__}"
        self._finished.put(attempt)

    def _collect(self, timeout: float) -> None:
        try:
            attempt = self._finished.get(timeout=timeout)
        except queue.Empty:
            return
        lane, outcome = attempt.lane, attempt.outcome
        if attempt is not lane.attempt:  # it was given up for hung, and its pages have been tried again
            return
        if isinstance(outcome, str):
            self._failed(lane, outcome)
            return
        lane.attempt = None
        hopeful, now = any(not refusal.final for refusal in outcome.refusals), time.time()
        for page in attempt.pages:
            insist = hopeful and not (page.reached and now - page.since > _INSIST_S)
            self._taken[page] = outcome.reached if insist else frozenset()
        if lane.queue != "recipients":
            lane.backoff.succeeded()
            lane.folding.sent(sum(page.reason in outbox.FIRST_NEWS for page in attempt.pages), time.monotonic())
            self._runtime.count("pages_sent", len(attempt.pages))
            self._runtime.recovered(lane.part)
        missed = self._lanes[lane.target.name, "recipients"]
        if hopeful:
            missed.backoff.failed(time.monotonic())
        if outcome.refusals:
            self._runtime.count("page_failures")
            self._fault(missed, in_words(outcome.refusals))
        else:
            self._runtime.recovered(missed.part)

    def _failed(self, lane: _Lane, cause: str) -> None:
        lane.attempt = None
        lane.backoff.failed(time.monotonic())
        self._runtime.count("page_failures")
        self._fault(lane, cause)

    def _fault(self, lane: _Lane, cause: str) -> None:
        name = lane.target.name
        if lane.queue == "recipients":
            text = f"Not everyone in {name} gets its pages: {cause}. The others do. Correct or remove the address."
        else:
            what = "Pages" if lane.queue == "alarms" else "Reports"
            text = f"{what} cannot be sent to {name}: {cause}. They are kept and tried again every minute."
        self._runtime.fault(lane.part, f"{text} Check the target with `wetwell notify test`.")


def _open(target: Target) -> Channel:
    from monitor.outputs.notify.channel import Channel  # Apprise is large, and many daemons have no target

    return Channel(target)
