"""Two daemons share one station file, one broker and one database."""

import contextlib
import time
from collections import Counter
from dataclasses import replace

from monitor.store import Store
from tests.end_to_end.daemons import Installation, flooded, mqtt, on_broker, the_last
from tests.support.influx import InfluxDB
from tests.support.mosquitto import mosquitto
from tests.support.peers import wait_for
from tests.support.recipients import Webhook


def test_every_station_is_covered_exactly_once(tmp_path):
    like = the_last(0.1, "level-only").station
    stations = [replace(like, id=f"ls-{number}") for number in range(6)]
    once = Counter(station.id for station in stations)
    with contextlib.ExitStack() as stack:
        broker, influx = stack.enter_context(mosquitto(tmp_path)), stack.enter_context(InfluxDB(tmp_path / "influx"))
        phone, field = stack.enter_context(Webhook()), stack.enter_context(broker.client("wetwell/#"))
        site = Installation(
            tmp_path,
            stations,
            on_broker,
            data_dir="data/shard-${SHARD}",
            connections={"broker": mqtt(broker, client_id="city")},
            influxdb={"url": influx.url, "database": "wetwell"},
            notify=[{"name": "on-call", "url": phone.url, "kinds": "high_level"}],
            publish={"connection": "broker"},
        )
        for shard in "12":
            stack.enter_context(site.running("--shard", f"{shard}/2", SHARD=shard))
        for name in once:
            broker.wait_for_subscriber(f"{name}/log")
        for name in once:
            now = time.time()
            field.send(f"{name}/log", [{"time": now - 19 + n, "LIT101": flooded(like)} for n in range(20)])

        def counts():
            return {
                row.get("station"): row["count"]  # InfluxDB may give a series before it has indexed its tags
                for row in influx.query("SELECT count(level_m) FROM station GROUP BY *")
            }

        def published():
            return Counter(a["station"] for a in field.records("wetwell/+/alarms") if a["kind"] == "high_level")

        def paged():
            return Counter(name for page in phone.pages for name in once if name in page["title"] + page["message"])

        wait_for(lambda: counts() == dict.fromkeys(once, 20), "every reading in InfluxDB")
        wait_for(lambda: published() >= once and paged() >= once, "every alarm to be published and paged")
        shares = []
        for folder in sorted(site.data_dir.glob("shard*")):
            with Store.open(folder) as store:
                shares.append([name for name in once if store.readings.as_taken(name)])
    assert len(shares) == 2
    assert all(shares)
    assert Counter(shares[0] + shares[1]) == published() == paged() == once
    assert all(broker.log().count(f" 1 {name}/log\n") == 1 for name in once)
    assert "already connected" not in broker.log()  # the shards do not share a client id
