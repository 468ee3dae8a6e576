"""An edge Wetwell beside the PLC, and a central one behind a broker."""

import time

import yaml

from monitor.store import Store
from tests.end_to_end.daemons import HOUR, Installation, modbus, mqtt, the_last, wait_for_true_flows
from tests.support.modbus import ModbusServer
from tests.support.mosquitto import mosquitto
from tests.support.peers import wait_for


def test_the_central_ends_with_all_that_the_edge_has_after_an_outage(tmp_path):
    station, batch, truth = the_last(5, "level-status")
    addresses = {tag: 2 * place for place, tag in enumerate(batch)}

    def on_plc(_station, signal):
        return {"connection": "plc", "table": "holding", "address": addresses[signal.tag], "type": "float32"}

    def show(level, store):
        plc.set("holding", addresses["LIT101"], level, "float32")
        wait_for(lambda: level in levels(store), f"a level of {level}")

    def levels(store):
        return [value for stored in store.readings.as_taken("elm", tags=["LIT101"]) for value in stored.series.value]

    with ModbusServer() as plc, mosquitto(tmp_path) as broker:
        for tag, address in addresses.items():
            plc.set("holding", address, batch[tag].value[-1], "float32")
        edge = Installation(
            tmp_path / "edge",
            [station],
            on_plc,
            connections={"plc": modbus(plc), "uplink": mqtt(broker)},
            publish={"connection": "uplink", "readings": True, "results": False, "alarms": False},
        )
        central = Installation(tmp_path / "central", [station], connections={"broker": mqtt(broker)})
        document = yaml.safe_load(central.file.read_text())
        document["stations"][0]["edge"] = "broker"
        central.file.write_text(yaml.safe_dump(document))
        edge.import_history(batch)

        with edge.running(), Store.open(edge.data_dir) as near:
            with central.running() as doomed, Store.open(central.data_dir) as far:
                show(1 + 1 / 4096, far)
                doomed.kill()
            show(1 + 3 / 4096, near)
            broker.stop(forget=True)  # and with it all that it had queued
            show(1 + 5 / 4096, near)
            broker.start()
            with central.running(), Store.open(central.data_dir) as far:
                show(1 + 7 / 4096, far)
                plc.stop()
                wait_for_true_flows(far, station, [run for run in truth.runs if run.end < time.time() - HOUR])
                wait_for(lambda: levels(far) == levels(near) and central.command("export") == edge.command("export"))
                assert {1 + 3 / 4096, 1 + 5 / 4096} < set(levels(far))
