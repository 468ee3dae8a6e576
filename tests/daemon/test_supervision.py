"""Parts that fail."""

import threading

from monitor.daemon.supervision import Worker
from monitor.store.runtime import Runtime
from tests.support.peers import wait_for


def test_a_service_that_fails_is_started_again_and_recovers(monkeypatch):
    monkeypatch.setattr("monitor.daemon.supervision._STEADY_S", 0.01)
    runtime, running, seen = Runtime(), threading.Event(), []

    def work(stop):
        seen.append(runtime.counters().get("failures"))
        if len(seen) == 1:
            raise KeyError("no")
        running.set()
        stop.wait()

    worker = Worker("the service", work, runtime)
    wait_for(lambda: running.is_set() and runtime.is_recovered("the service"))
    worker.stop()
    assert seen == [None, 1]
