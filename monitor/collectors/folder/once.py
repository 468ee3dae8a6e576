"""A folder for commissioning: each signal's last reading in the newest files. Nothing is stored."""

from __future__ import annotations

import asyncio

from monitor.collectors.base import Asking, Heard, Setup
from monitor.collectors.folder.exports import Exports
from monitor.collectors.folder.snapshot import Snapshot
from monitor.collectors.historian.showing import age_of
from monitor.config.folder import FolderConnection
from monitor.model.errors import InputError, WorkError
from monitor.model.readings import Reading

_FRUITLESS_FILES = 20  # in a row beyond one for each station, after which older ones are not looked in


async def poll(setup: Setup[FolderConnection], asking: Asking) -> list[Heard]:
    return await asyncio.to_thread(_last_readings, setup)


def _last_readings(setup: Setup[FolderConnection]) -> list[Heard]:
    heard = {(one.station, one.signal.tag): Heard(one, one.signal.name_at_source) for one in setup.bindings}
    exports, failure, fruitless = Exports(setup), None, 0
    try:
        listed = exports.listed()
    except WorkError as error:
        listed, failure = [], str(error)
    for file in reversed(listed):
        missing = {key for key, one in heard.items() if one.reading is None}
        if not missing or fruitless >= _FRUITLESS_FILES + len(exports.stations):
            break
        try:
            _hear(exports, file.name, heard, missing)
        except (InputError, OSError) as error:
            failure = failure or str(error)
        fruitless = 0 if any(heard[key].reading for key in missing) else fruitless + 1
    silence = "the newest files have no reading of it. Check `source`; `wetwell inspect` lists a file's tags"
    for one in heard.values():
        one.note = (
            one.note or failure or (silence if listed else "the folder has no history file. Check `path` and `pattern`")
        )
    return list(heard.values())


def _hear(exports: Exports, name: str, heard: dict[tuple[str, str], Heard], missing: set[tuple[str, str]]) -> None:
    with exports.path(name).open("rb", buffering=0) as file:
        snapshot = Snapshot(file)
        snapshot.take_last_line()
        where = name + "; its last line has no line break, and is not read" * snapshot.unended
        for station, batch in exports.read(name, snapshot, 0, lambda message: None):
            for tag, series in batch.items():
                if (station, tag) in missing:
                    reading = Reading(station, tag, *(column[-1].item() for column in series))
                    heard[station, tag].reading, heard[station, tag].note = (
                        reading,
                        f"{age_of(reading.time)}, in {where}",
                    )
