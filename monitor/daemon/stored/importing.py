"""Past readings put into the store."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from monitor.model.readings import Batch
from monitor.store import Store, expired, learning, tiers
from monitor.store.records import span


def import_history(store: Store, history: Iterable[tuple[str, Batch]], page: bool = False) -> Counter[str]:
    """Store the readings that are new, and ask for their analysis. Returns their number by station.

    With `page`, an alarm that they show to be still standing is paged.
    """
    new: Counter[str] = Counter()
    for station, batch in history:
        records = store.readings.unstored(station, batch)
        new[station] += len(records)
        if len(records):
            chunks, latest = tiers.to_chunks(records), tiers.newest(records)
            first, last, _ = span(records)
            with store.transaction() as connection:
                store.readings.insert_history(connection, chunks, latest)
                expired.refill(connection, station, first / 1000, last / 1000)
                learning.request_replay(connection, station, first / 1000, page=page)
    return new
