"""Moving readings down the tiers. Each step is one transaction, and its slow part comes before that.

Only the holder of the folder's lock may compact.
"""

from __future__ import annotations

from monitor.store import tiers
from monitor.store.database import scalar
from monitor.store.records import from_blobs, grouped, span
from monitor.store.store import Store

FOLD_READINGS = 150_000
_PACK_PER_SERIES = 1200  # readings; below this, a chunk's own overhead begins to count
_PACK_BLOCKS = 720  # for a slow station, which makes a block a minute at most
_PACK_AT_ONCE = 400_000


def journal_size(store: Store) -> int:
    with store.read() as connection:
        return int(scalar(connection, "SELECT total(count) FROM journal"))


def fold(store: Store, upto: int) -> int:
    """Turn the oldest commits, to number `upto` at most, into a block for each station. Returns their readings."""
    with store.read() as connection:
        store.catalog.refresh(connection)
        # A cursor in the midst of what is folded would get all of it again.
        nearest = scalar(connection, "SELECT min(seq) FROM cursors WHERE seq >= (SELECT min(seq) FROM journal)")
        last = count = 0
        limit = upto if nearest is None else min(upto, nearest)
        for seq, size in connection.execute("SELECT seq, count FROM journal WHERE seq <= ?", (limit,)).fetchall():
            if count < 2 * FOLD_READINGS:
                last, count = seq, count + size
        records = from_blobs(data for (data,) in connection.execute("SELECT data FROM journal WHERE seq <= ?", (last,)))
    if not count:
        return 0
    blocks = [
        (last, tiers.block_part(number), number, *span(own), own.tobytes())
        for number, own in grouped(records, store.catalog.station_numbers(records))
    ]
    latest = tiers.newest(records)
    with store.transaction() as connection:
        connection.execute("DELETE FROM journal WHERE seq <= ?", (last,))
        connection.executemany("INSERT INTO blocks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", blocks)
        tiers.note_latest(connection, latest)
    return count


def packable(store: Store, everything: bool = False) -> list[int]:
    """The numbers of the stations whose blocks are worth packing."""
    with store.read() as connection:
        rows = connection.execute(
            "SELECT station, total(count), count(*), (SELECT count(*) FROM series WHERE station = b.station)"
            " FROM blocks b GROUP BY station"
        ).fetchall()
    # The threshold differs by station, so that those which began together do not stay together.
    return [
        number
        for number, readings, blocks, series in rows
        if everything or blocks >= _PACK_BLOCKS or readings >= series * _PACK_PER_SERIES * (1 + number % 64 / 64)
    ]


def pack(store: Store, station_number: int) -> None:
    """Compress a station's oldest blocks into chunks."""
    with store.read() as connection:
        ids, count = [], 0
        listed = "SELECT id, seq, count FROM blocks WHERE station = ? ORDER BY seq"
        for block, seq, size in connection.execute(listed, (station_number,)).fetchall():
            if count < _PACK_AT_ONCE:
                ids.append(block)
                last, count = seq, count + size
        records = from_blobs(scalar(connection, "SELECT data FROM blocks WHERE id = ?", block) for block in ids)
    if not ids:
        return
    chunks = tiers.to_chunks(records)
    with store.transaction() as connection:
        connection.executemany("DELETE FROM blocks WHERE id = ?", [(block,) for block in ids])
        tiers.insert_chunks(connection, chunks, last, tiers.block_part(station_number), imported=False)
