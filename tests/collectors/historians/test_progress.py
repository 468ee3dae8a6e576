from monitor.collectors.historian.progress import Progress
from monitor.daemon.collection.archive import StoreArchive
from monitor.store import Store
from monitor.store.runtime import Runtime


def test_what_is_owed_survives_a_kill_and_a_long_outage_is_one_gap(tmp_path):
    with Store.open(tmp_path) as store:
        archive = StoreArchive(store, Runtime(), "scada")
        progress = Progress(archive, ["elm", "oak"])
        progress.resume(1000, 0)
        progress.reached(2000)
        for attempt in range(2300, 9000, 20):
            progress.resume(attempt, attempt - 1000, overlap=5)
        revived = Progress(archive, ["elm", "ash"])
        revived.resume(9000, 8000)
        owed = [(gap.start, gap.end, gap.stations) for gap in Progress(archive, ["elm", "ash"]).gaps]
    assert owed == [(1995, 9000, ["elm"]), (0, 1000, ["elm"]), (8000, 9000, ["ash"])]
