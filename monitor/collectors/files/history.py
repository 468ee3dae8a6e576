"""Files as each station's readings, in order of time."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from zoneinfo import ZoneInfo

from monitor.collectors.files.matching import Matcher
from monitor.collectors.files.options import FileOptions
from monitor.collectors.files.pieces import counted
from monitor.collectors.files.reader import table_readers
from monitor.collectors.files.spool import Spool
from monitor.model.errors import WorkError
from monitor.model.readings import Batch
from monitor.model.station import Station

_IN_MEMORY_BYTES = 16_000_000


def read_history(
    paths: Sequence[Path],
    stations: Sequence[Station],
    zone: ZoneInfo,
    options: FileOptions | None = None,
    progress: Callable[[str, float], None] = lambda stage, share: None,
    warn: Callable[[str], None] = lambda message: None,
) -> Iterator[tuple[str, Batch]]:
    """Station ids with batches: one station after another, in order of time, each value in its signal's own unit.

    All files are read before the first batch, so an InputError never comes after part of the history.
    `zone` is that of times without an offset, unless `options` has one. `progress` is told a stage and its share done.
    """
    with tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as file:
        spool = Spool(file)
        try:
            _gather(paths, Matcher(stations), spool, zone, options or FileOptions(), progress, warn)
        except OSError as error:
            raise WorkError(
                f"the files could not be read and sorted: {error}. Sorting takes 17 bytes a reading in "
                f"{tempfile.gettempdir()}; set TMPDIR to use another folder."
            ) from None
        total, done = sum(spool.size(station.id) for station in stations), 0
        for station in stations:
            for batch in spool.batches(station.id):
                progress("Analyzing", done / total)
                yield station.id, batch
                done += sum(len(series.time) for series in batch.values())
        for (station_id, tag), count in spool.conflicts.items():
            warn(f"{station_id}: {tag!r} has two values at one time ({counted(count, 'case')}); the last one is used.")


def _gather(
    paths: Sequence[Path],
    matcher: Matcher,
    spool: Spool,
    zone: ZoneInfo,
    options: FileOptions,
    progress: Callable[[str, float], None],
    warn: Callable[[str], None],
) -> None:
    for number, path in enumerate(paths):
        for reader in table_readers(path, zone, options, matcher.wanted, warn):
            matcher.begin(path, reader)
            for piece in reader.pieces():
                progress("Reading", (number + reader.table.share_read) / len(paths))
                for station, tag, series in matcher.route(piece):
                    spool.add(station, tag, series)
            for message in reader.remarks.messages():
                warn(message)
    spool.flush()
    for message in matcher.conclude():
        warn(message)
