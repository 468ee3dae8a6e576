"""Past readings put into the store."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from monitor.model.readings import Batch
from monitor.store import Store, expired, learning, tiers
from monitor.store.records import Records, span


def import_history(store: Store, history: Iterable[tuple[str, Batch]], page: bool = False) -> Counter[str]:
    """Store the readings that are new, and ask for their analysis. Returns their number by station.

    With `page`, an alarm that they show to be still standing is paged.
    """
    new: Counter[str] = Counter()
    for station, batch in history:
        records = store.readings.unstored(station, batch)
        new[station] += _store(store, station, records, page) if len(records) else 0
    return new


def _store(store: Store, station: str, records: Records, page: bool) -> int:
    chunks = tiers.to_chunks(records)  # the slow part, so it comes before the transaction
    latest = tiers.newest(records)
    with store.transaction() as connection:
        # A collector may have stored some of them meanwhile, as when a gap that is read back meets the live readings.
        if (stored := store.readings.are_stored(connection, records)).all():
            return 0
        if stored.any():
            records = records[~stored]
            chunks, latest = tiers.to_chunks(records), tiers.newest(records)
        first, last, count = span(records)
        store.readings.insert_history(connection, chunks, latest)
        expired.refill(connection, station, first / 1000, last / 1000)
        learning.request_replay(connection, station, first / 1000, page=page)
    return count
