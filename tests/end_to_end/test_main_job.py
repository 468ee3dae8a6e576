"""From a Modbus server and Mosquitto to flows, alarms and a page."""

import time

import pytest

from monitor.simulator import Fault
from monitor.store import Store
from tests.end_to_end.daemons import (
    HOUR,
    Installation,
    alarms_in,
    deliver,
    flooded,
    modbus,
    mqtt,
    on_broker,
    the_last,
    wait_for_true_flows,
)
from tests.support.modbus import ModbusServer
from tests.support.mosquitto import mosquitto
from tests.support.peers import wait_for
from tests.support.recipients import Webhook


def level_on_modbus(station, signal):
    level = {"connection": "plc", "table": "holding", "address": 0, "type": "float32", "order": "CDAB"}
    return level if signal.tag == "LIT101" else on_broker(station, signal)


def test_the_daemon_finds_the_flow_and_a_choked_suction(tmp_path):
    """Modbus has no past, so the level's is imported. All that the pumps report comes over MQTT."""
    station, batch, truth = the_last(6, "suction-lift", fault=Fault("npsh_low", after=0, onset=0, pump=0))
    level, flood = batch.pop("LIT101"), flooded(station)
    with ModbusServer() as plc, mosquitto(tmp_path) as broker, broker.client() as rtu, Webhook() as phone:
        plc.set("holding", 0, level.value[-1], "float32", "CDAB")
        site = Installation(
            tmp_path,
            [station],
            level_on_modbus,
            connections={"plc": modbus(plc), "broker": mqtt(broker)},
            notify=[{"name": "on-call", "url": phone.url}],
            alarms={"high_level": {"delay": "1 s"}},
        )
        site.import_history({"LIT101": level})
        with site.running(), Store.open(site.data_dir) as store:
            broker.wait_for_subscriber("elm/log")
            rtu.send("elm/log", "not JSON")
            deliver(rtu, station, batch)
            wait_for_true_flows(store, station, [run for run in truth.runs if run.end < time.time() - HOUR])
            wait_for(lambda: alarms_in(store, kind="npsh_low"), "the NPSH alarm")
            plc.set("holding", 0, flood, "float32", "CDAB")
            wait_for(lambda: any("High level" in title for title in phone.titles), "the page")
            exported = site.command("export").splitlines()
    suction = [(a["station"], a["pump"], a["cleared"]) for a in site.listed_alarms() if a["kind"] == "npsh_low"]
    assert suction == [("elm", "P1", None)]
    assert sum(",P1_PS," in line for line in exported) == len(batch["P1_PS"].time)
    assert float([line for line in exported if ",LIT101," in line][-1].split(",")[3]) == pytest.approx(flood)
