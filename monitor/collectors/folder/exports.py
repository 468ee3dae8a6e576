"""Finding a folder's exports, and reading each through the readers of history files."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from stat import S_ISREG
from typing import NamedTuple

from monitor.collectors.base import Setup
from monitor.collectors.files import FileOptions, read_history
from monitor.collectors.folder.snapshot import Snapshot
from monitor.config.folder import FolderConnection
from monitor.model.errors import InputError, WorkError
from monitor.model.readings import Batch
from monitor.model.station import Signal, Station

_ENDINGS = (".csv", ".tsv", ".txt", ".gz", ".xlsx")
_OPTION = re.compile(r"--(date-order|decimal|encoding|timezone|sheet)( (?:dmy|mdy|ymd|comma|point)\b)?")


class Listed(NamedTuple):
    modified: float
    size: int
    name: str  # from the folder


class Exports:
    def __init__(self, setup: Setup[FolderConnection]) -> None:
        self._settings, self._zone = setup.connection, setup.zone
        settings = setup.connection
        self._options = FileOptions(
            timezone=settings.timezone,
            date_order=settings.date_order,
            decimal_mark={"point": ".", "comma": ",", None: None}[settings.decimal],
            encoding=settings.encoding,
            sheet=settings.sheet,
        )
        signals: dict[str, dict[str, Signal]] = {}
        for binding in setup.bindings:
            signals.setdefault(binding.station, {})[binding.signal.tag] = binding.signal
        self.stations = [
            Station(station, setup.station_names.get(station), signals=own) for station, own in signals.items()
        ]

    def listed(self) -> list[Listed]:
        """Oldest first. Raises WorkError if the folder is gone. Hidden files, and Excel's locks, are passed over."""
        folder, pattern, found = self._settings.path, self._settings.pattern, []
        try:
            os.scandir(folder).close()  # `glob` would take a folder that cannot be read for an empty one
            paths = list(folder.glob(pattern or "*"))
        except OSError as error:
            raise WorkError(f"{error.strerror}. Check `path`, and who may read it") from None
        for path in paths:
            if not path.name.startswith((".", "~")) and (pattern or path.name.lower().endswith(_ENDINGS)):
                with suppress(FileNotFoundError):
                    if S_ISREG((status := path.stat()).st_mode):
                        found.append(Listed(status.st_mtime, status.st_size, path.relative_to(folder).as_posix()))
        return sorted(found)

    def path(self, name: str) -> Path:
        return self._settings.path / name

    def read(
        self, name: str, snapshot: Snapshot, after: int, warn: Callable[[str], None]
    ) -> Iterator[tuple[str, Batch]]:
        """Raises InputError before the first batch, if at all."""
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, Path(name).name)  # its name may say whose it is

            def worded(message: str) -> str:
                text = _OPTION.sub(
                    lambda found: f"`{found[1].replace('-', '_')}{':' + found[2] if found[2] else ''}`", message
                )
                return text.replace(str(copy), name)

            def remark(message: str) -> None:
                if message.startswith(str(copy)):  # that one file lacks some stations and tags is no fault
                    warn(worded(message))

            snapshot.copy(copy, after)
            try:
                yield from read_history([copy], self.stations, self._zone, self._options, warn=remark)
            except InputError as error:
                raise InputError(worded(str(error))) from None
