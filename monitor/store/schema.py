"""The store's format, as the steps that build it.

Step N takes a store from format N - 1 to format N. A released step is never edited: add one, and add a store of the
new format to tests/store/formats/.
"""

from __future__ import annotations

from monitor.store import alarms

APPLICATION_ID = 0x57574C4C  # "WWLL"

# Times are whole milliseconds since 1970 beside readings, and seconds elsewhere.
_FORMAT_1 = """
CREATE TABLE meta (key TEXT PRIMARY KEY, value) WITHOUT ROWID;
INSERT INTO meta VALUES ('instance', lower(hex(randomblob(8)))), ('head', 0), ('latest', x'');

CREATE TABLE stations (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
CREATE TABLE series (
    id INTEGER PRIMARY KEY, station INTEGER NOT NULL, tag TEXT NOT NULL, unit TEXT NOT NULL,
    gain REAL NOT NULL, offset REAL NOT NULL, UNIQUE (station, tag, unit)
);

CREATE TABLE journal (
    seq INTEGER PRIMARY KEY, first INTEGER NOT NULL, last INTEGER NOT NULL, count INTEGER NOT NULL, data BLOB NOT NULL
);
CREATE TABLE blocks (
    id INTEGER PRIMARY KEY, seq INTEGER NOT NULL, part INTEGER NOT NULL, station INTEGER NOT NULL,
    first INTEGER NOT NULL, last INTEGER NOT NULL, count INTEGER NOT NULL, data BLOB NOT NULL
);
CREATE INDEX blocks_by_commit ON blocks (seq, part, count);
CREATE INDEX blocks_by_station ON blocks (station, last, first, count);
CREATE TABLE chunks (
    id INTEGER PRIMARY KEY, seq INTEGER NOT NULL, part INTEGER NOT NULL, series INTEGER NOT NULL,
    first INTEGER NOT NULL, last INTEGER NOT NULL, count INTEGER NOT NULL,
    stored INTEGER NOT NULL, imported INTEGER NOT NULL, outline BLOB NOT NULL, data BLOB NOT NULL
);
CREATE INDEX chunks_by_commit ON chunks (seq, part, count);
CREATE INDEX chunks_by_series ON chunks (series, last, first);
CREATE INDEX chunks_by_age ON chunks (last);
CREATE TABLE expired (station TEXT NOT NULL, first REAL NOT NULL, last REAL NOT NULL);
CREATE INDEX expired_by_station ON expired (station, first);
CREATE TABLE cursors (name TEXT PRIMARY KEY, seq INTEGER NOT NULL, part INTEGER NOT NULL) WITHOUT ROWID;

CREATE TABLE results (
    id INTEGER PRIMARY KEY, change INTEGER NOT NULL UNIQUE, station TEXT NOT NULL, kind TEXT NOT NULL,
    start REAL NOT NULL, pump TEXT NOT NULL, data BLOB, UNIQUE (kind, station, start, pump)
);
CREATE TABLE marks (name TEXT PRIMARY KEY, value INTEGER NOT NULL) WITHOUT ROWID;

CREATE TABLE snapshots (
    id INTEGER PRIMARY KEY, station TEXT NOT NULL, clock REAL NOT NULL, data BLOB NOT NULL, UNIQUE (station, clock)
);
CREATE TABLE replays (
    id INTEGER PRIMARY KEY AUTOINCREMENT, station TEXT NOT NULL, since REAL NOT NULL, page INTEGER NOT NULL
);
CREATE TABLE resets (
    station TEXT NOT NULL, time REAL NOT NULL, pump TEXT NOT NULL, PRIMARY KEY (station, time, pump)
) WITHOUT ROWID;
"""

_FORMAT_2 = """
ALTER TABLE alarms ADD COLUMN raised_values TEXT NOT NULL DEFAULT '{}';
ALTER TABLE alarms ADD COLUMN present_values TEXT NOT NULL DEFAULT '{}';
ALTER TABLE alarms ADD COLUMN present_time REAL;
ALTER TABLE outbox ADD COLUMN reached TEXT NOT NULL DEFAULT '';

CREATE TABLE scaled_series (
    id INTEGER PRIMARY KEY, station INTEGER NOT NULL, tag TEXT NOT NULL, unit TEXT NOT NULL,
    gain REAL NOT NULL, offset REAL NOT NULL, raw_gain REAL, raw_offset REAL,
    UNIQUE (station, tag, unit, raw_gain, raw_offset)
);
INSERT INTO scaled_series SELECT *, NULL, NULL FROM series;
DROP TABLE series;
ALTER TABLE scaled_series RENAME TO series;

CREATE TABLE findings (
    id INTEGER PRIMARY KEY, change INTEGER NOT NULL UNIQUE, station TEXT NOT NULL, kind TEXT NOT NULL,
    start REAL NOT NULL, until REAL NOT NULL, withdrawn INTEGER NOT NULL, data BLOB NOT NULL
);
CREATE INDEX findings_by_station ON findings (kind, station, start);
CREATE TABLE spill_remarks (
    id INTEGER PRIMARY KEY, spill INTEGER NOT NULL, time REAL NOT NULL, who TEXT NOT NULL,
    cause TEXT NOT NULL, notes TEXT NOT NULL
);
CREATE INDEX spill_remarks_by_spill ON spill_remarks (spill);

CREATE TABLE notes (
    id INTEGER PRIMARY KEY, station TEXT NOT NULL, time REAL NOT NULL, written REAL NOT NULL, who TEXT NOT NULL,
    kind TEXT NOT NULL, pump TEXT, text TEXT NOT NULL, flow_m3s REAL, tolerance REAL, withdrawn REAL, withdrawn_by TEXT
);
CREATE INDEX notes_by_station ON notes (station, time);

CREATE TABLE baselines (
    station TEXT NOT NULL, owner TEXT NOT NULL, since REAL NOT NULL, name TEXT NOT NULL,
    learned REAL NOT NULL, readings TEXT NOT NULL, PRIMARY KEY (station, owner, since, name)
) WITHOUT ROWID;
"""

MIGRATIONS: tuple[str, ...] = (_FORMAT_1 + alarms.SCHEMA, _FORMAT_2)
