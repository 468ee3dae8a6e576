"""`wetwell run` as a process, from a Modbus device to the pages and to InfluxDB, across a SIGKILL."""

import json
import sqlite3
import subprocess
import time
from contextlib import closing

from tests.support.influx import InfluxDB
from tests.support.modbus import ModbusServer
from tests.support.peers import WETWELL, free_port, process, wait_for, wetwell
from tests.support.recipients import Mailbox, Webhook

TITLE = "elm: High level (high priority)"


def station_file(folder, plc_port, **keys):
    level = {"tag": "LIT", "unit": "ft", "connection": "plc", "device": 1, "table": "holding", "address": 0}
    document = {
        "data_dir": "data",
        "units": "us",
        "web": {"listen": f"127.0.0.1:{free_port()}"},
        "connections": {"plc": {"type": "modbus_tcp", "host": "127.0.0.1", "port": plc_port, "period": "0.2 s"}},
        "alarms": {"high_level": {"delay": "0 s"}, "monitor_fault": {"delay": "0 s"}},
        "stations": [{"id": "elm", "wet_well": {"high_level": "8 ft"}, "signals": {"level": level}}],
    }
    path = folder / "station.yaml"
    path.write_text(json.dumps(document | keys, indent=1))
    return path


def texts(mailbox):
    return [mail.get_body().get_content() for mail in mailbox.messages]


def stored(folder, query):
    with closing(sqlite3.connect(folder / "data" / "wetwell.db")) as connection:
        return connection.execute(query).fetchall()


def test_a_page_owed_at_a_sigkill_arrives_after_the_restart_and_nothing_is_raised_twice(tmp_path):
    with (
        ModbusServer() as plc,
        Mailbox() as mailbox,
        Webhook(lambda _: 503) as pager,
        Webhook() as watchdog,
        InfluxDB(tmp_path / "influx") as influx,
        (tmp_path / "log").open("w") as log,
    ):
        targets = [
            {"name": "office", "url": mailbox.url},
            {"name": "pager", "url": f"{pager.url}/hunter2"},
            {"name": "mistyped", "url": "nothing://hunter2", "kinds": "off_bep"},
        ]
        path = station_file(
            tmp_path,
            plc.port,
            notify=targets,
            heartbeat={"url": f"{watchdog.address}/hunter2", "period": "0.2 s"},
            influxdb={"url": influx.url, "database": "wetwell"},
        )
        plc.set("holding", 0, 9)
        with process([*WETWELL, "run", path], stdout=log, stderr=subprocess.STDOUT) as daemon:
            wait_for(lambda: any("High level" in request.body for request in pager.requests), "the refused page")
            wait_for(lambda: any("notify pager" in mail["Subject"] for mail in mailbox.messages), "news of the pager")
            wait_for(lambda: not stored(tmp_path, "SELECT 1 FROM outbox WHERE target = 'office' AND sent IS NULL"))
            wait_for(lambda: watchdog.requests, "a heartbeat")
            assert wetwell("acknowledge", path, "--station", "elm", "--by", "operator").returncode == 0
            daemon.kill()
        pager.answer, restarted = lambda _: 200, time.time()
        with process([*WETWELL, "run", path], stdout=log, stderr=subprocess.STDOUT) as daemon:
            wait_for(
                lambda: any(TITLE in page["title"] + page["message"] for page in pager.pages), "the page that was owed"
            )
            later = f"SELECT level_m FROM station WHERE time > {restarted * 1000:.0f}ms"
            wait_for(lambda: len(influx.query(later)) > 10, "readings from after the restart")
        assert daemon.returncode == 0
        [alarm] = json.loads(wetwell("alarms", path, "--json", "--station", "elm").stdout)
        assert (alarm["kind"], alarm["state"]) == ("high_level", "acknowledged")
        assert [row["state"] for row in influx.query("SELECT * FROM alarm WHERE station = 'elm'")] == ["acknowledged"]
    assert sum("The well is at 9" in page["message"] for page in pager.pages) == 1
    assert sum("The well is at 9" in text for text in texts(mailbox)) == 1
    assert "hunter2" not in (tmp_path / "log").read_text() + "".join(texts(mailbox))
    assert not any(b"hunter2" in file.read_bytes() for file in (tmp_path / "data").iterdir() if file.is_file())


def test_importing_history_pages_nobody(tmp_path):
    now = round(time.time())
    levels = [9 if minute % 20 >= 10 else 4 for minute in range(60)]  # three floods, the last not over
    rows = [f"{now - 3600 + second},{levels[second // 60]}" for second in range(0, 3600, 10)]
    (tmp_path / "history.csv").write_text("\n".join(["time,LIT", *rows]))
    with Webhook() as hook, Webhook() as watchdog:
        keys = {
            "notify": [{"name": "crew", "url": hook.url, "kinds": "high_level"}],
            "heartbeat": {"url": watchdog.address, "period": "0.2 s"},
        }
        path = station_file(tmp_path, free_port(), **keys)
        assert wetwell("import", path, tmp_path / "history.csv").returncode == 0
        with process([*WETWELL, "run", path]):
            wait_for(lambda: len(watchdog.requests) > 10, "the daemon to have settled")
    assert stored(tmp_path, "SELECT cleared IS NULL FROM alarms WHERE kind = 'high_level'") == [(0,), (0,), (1,)]
    assert (hook.requests, stored(tmp_path, "SELECT * FROM outbox")) == ([], [])
