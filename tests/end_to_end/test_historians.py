"""A simulated station's past and present, through each kind of historian, to its true flows and a page."""

import contextlib
import time

import pytest

from monitor.simulator import write_csv
from monitor.store import Store
from tests.end_to_end.daemons import HOUR, Installation, flooded, the_last, wait_for_true_flows
from tests.support.databases import Ignition, postgresql
from tests.support.opcua import opcua_server
from tests.support.peers import wait_for
from tests.support.recipients import Webhook


def rows_of(batch, name=str):
    return [
        (name(tag), *row)
        for tag, one in batch.items()
        for row in zip(one.time.tolist(), one.value.tolist(), strict=True)
    ]


@contextlib.contextmanager
def sql(folder, batch):
    """Like the others, it yields its connection, the keys that place a tag, and a way to add a level now."""
    with postgresql() as server:
        historian = Ignition(server.database())
        historian.add_partition("sqlt_data_1", 0, time.time() + HOUR)
        historian.add_tags(*map(str.lower, batch))
        historian.add("sqlt_data_1", *rows_of(batch, str.lower))
        connection = {"type": "sql", "url": historian.database.url, "layout": "ignition", "period": "0.5 s"}
        yield connection, lambda tag: {}, lambda level: historian.add("sqlt_data_1", ("lit101", time.time(), level))


@contextlib.contextmanager
def opcua(folder, batch):
    with opcua_server(folder) as server:
        for tag, series in batch.items():
            server.add(tag, at=series.time[0] - 1, value=series.value[0])
        server.set(*rows_of(batch))
        server.do("start")
        connection = {"type": "opcua", "url": server.url, "security": "none"}
        yield (
            connection,
            lambda tag: {"node": f"ns=2;s={tag}"},
            lambda level: server.set(("LIT101", time.time(), level)),
        )


@contextlib.contextmanager
def drop(folder, batch):
    def add(level):
        (folder / "latest.csv").write_text(f"time,LIT101\n{time.time():.3f},{level}\n")

    write_csv(folder / "history.csv", batch)
    yield {"type": "folder", "path": ".", "period": "0.5 s"}, lambda tag: {}, add


@pytest.mark.parametrize("source", [sql, opcua, drop])
def test_from_a_historian_to_the_flow_and_a_page(tmp_path, source):
    station, batch, truth = the_last(6, "usual")
    with source(tmp_path, batch) as (connection, place, add_level), Webhook() as phone:
        site = Installation(
            tmp_path,
            [station],
            lambda station, signal: {"connection": "scada", **place(signal.tag)},
            connections={"scada": connection},
            notify=[{"name": "on-call", "url": phone.url}],
            alarms={"high_level": {"delay": "1 s"}},
        )
        with site.running(), Store.open(site.data_dir) as store:
            wait_for_true_flows(store, station, [run for run in truth.runs if run.end < time.time() - HOUR])
            assert phone.titles == []
            for rise in (1.0, 1.01):
                add_level(rise * flooded(station))
                time.sleep(0.6)
            wait_for(lambda: any("High level" in title for title in phone.titles), "the page")
