"""What the daemon and a live collector expect of each other."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar, cast
from zoneinfo import ZoneInfo

from monitor.config import Binding, Config
from monitor.config.connection import Connection, Historian
from monitor.config.kinds import KINDS
from monitor.model.readings import Batch, Reading

_C = TypeVar("_C", bound=Connection, covariant=True)


class Sink(Protocol):
    def put(self, readings: Sequence[Reading], committed: Callable[[], None] | None = None) -> None:
        """Queue readings for the store. Safe from any thread, and never blocks.

        With `committed`, the commit happens without waiting for a timer, and the callback then runs on the store's
        thread, in the order of the calls. It never runs for readings that could not be stored.
        """


class Archive(Protocol):
    """The store, for a collector whose source has a past. These calls wait for the disk, and raise WorkError."""

    instance: str  # tells this store from every other

    def recall(self, name: str) -> Any:
        """What this connection last kept under the name, or None."""

    def keep(self, name: str, value: Any) -> None:
        """Keep what JSON can hold, for the next start. None forgets it."""

    def unstored(self, station: str, batch: Batch) -> Batch:
        """Those of the readings that the store lacks."""

    def add_history(self, station: str, batch: Batch) -> int:
        """Store those of these past readings that are new, and have them analyzed. Returns their number."""


@dataclass(slots=True)
class Health:
    """One connection's counters since the daemon started."""

    connection: str
    connected: bool = False
    readings: int = 0
    polls: int = 0
    missed_polls: int = 0
    errors: int = 0
    last_error: str | None = None


class Collector(Protocol):
    health: Health

    async def run(self, sink: Sink) -> None:
        """Collect until cancelled, reconnecting for ever."""


@dataclass(frozen=True, slots=True)
class Setup(Generic[_C]):
    """One connection, and all of the station file that reading it depends on."""

    name: str
    connection: _C
    bindings: Sequence[Binding]
    zone: ZoneInfo  # of times that carry no offset
    data_dir: Path
    station_names: Mapping[str, str] = field(default_factory=dict)  # by id; files may use either

    @staticmethod
    def of(config: Config, name: str) -> Setup[Connection]:
        connection, bindings = config.connections[name], config.bindings.get(name, ())
        own = {binding.station for binding in bindings} if isinstance(connection, Historian) else ()
        names = {one.id: one.name for one in config.stations if one.name and one.id in own} if own else {}
        return Setup(name, connection, bindings, config.timezone, config.data_dir, names)


@dataclass(slots=True)
class Heard:
    """What one reading of a signal gave, for `wetwell poll`."""

    binding: Binding
    source: str  # where it was looked for
    raw: str = ""
    reading: Reading | None = None
    note: str | None = None
    details: Sequence[Sequence[str]] = ()  # a table to show beneath it


@dataclass(frozen=True, slots=True)
class Asking:
    """The options of `wetwell poll`."""

    wait: float = 10.0  # seconds, for a source that cannot be asked
    decode: bool = False


class Source(Protocol):
    """What the package of each kind of connection offers. It may also have a `browse`, as in `Browsable`."""

    def make_collector(self, setup: Setup[Any], archive: Archive) -> Collector: ...

    async def poll(self, setup: Setup[Any], asking: Asking) -> list[Heard]:
        """One for each binding, in order. It stores no reading."""


class Browsable(Protocol):
    def browse(self, setup: Setup[Any], under: str | None) -> Iterator[Sequence[str]]:
        """A heading, then a row for each thing that can be read. Raises WorkError or InputError."""


def source_of(connection: Connection) -> Source:
    """Imported only now, as each brings its own libraries."""
    return cast(Source, import_module(f"{__package__}.{KINDS[connection.type].package}"))
