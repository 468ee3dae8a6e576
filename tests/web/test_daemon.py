"""The console inside a daemon that polls a Modbus device."""

import contextlib
import json
import threading
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

import httpx

from monitor.config import load
from monitor.daemon import Daemon
from monitor.web.lanes import LONGEST_QUEUE
from tests.support.modbus import ModbusServer
from tests.support.peers import free_port, listening, wait_for
from tests.web.rig import OPERATOR, USERS, VIEWER

LEVEL = {"tag": "LIT", "unit": "m", "connection": "plc", "table": "holding", "address": 0, "type": "float32"}


def configure(folder, plc, port, **web):
    document = {
        "web": {"listen": f"127.0.0.1:{port}", **web},
        "connections": {"plc": {"type": "modbus_tcp", "host": "127.0.0.1", "port": plc.port, "period": "0.1 s"}},
        "alarms": {"high_level": {"delay": "0 s"}},
        "stations": [{"id": "elm", "wet_well": {"high_level": "3 m"}, "signals": {"level": LEVEL}}],
    }
    (folder / "station.yaml").write_text(json.dumps(document))
    return load(folder / "station.yaml")


@contextlib.contextmanager
def polling(folder, **web):
    port = free_port()
    with ModbusServer() as plc:
        plc.set("holding", 0, 1.5, "float32")
        client = httpx.Client(base_url=f"http://127.0.0.1:{port}/api/v1/", trust_env=False, timeout=60)
        with Daemon(configure(folder, plc, port, **web)) as daemon, client as http:
            wait_for(lambda: listening(port), "the console")
            yield plc, daemon, http


def test_pages_that_hang_delay_no_poll_alarm_or_acknowledgement(tmp_path):
    with polling(tmp_path) as (plc, daemon, http), ThreadPoolExecutor(LONGEST_QUEUE + 1) as browsers:
        release, intervals = threading.Event(), daemon.store.results.intervals

        def hang(*span):
            with daemon.store.read() as connection:
                connection.execute("SELECT count(*) FROM journal").fetchall()
                release.wait()
            return intervals(*span)

        daemon.store.results.intervals = hang
        try:
            pages = [browsers.submit(http.get, "stations/elm/trend") for _ in range(LONGEST_QUEUE + 1)]
            (turned_away,), hanging = wait(pages, return_when=FIRST_COMPLETED)
            assert turned_away.result().status_code == 503

            plc.set("holding", 0, 3.5, "float32")
            (alarm,) = wait_for(lambda: http.get("alarms").json()["alarms"], "the alarm")
            assert http.post(f"alarms/{alarm['id']}/acknowledge").json()["alarm"]["state"] == "acknowledged"
            assert http.get("stations/elm").json()["now"]["level_m"] == 3.5
            assert not any(page.done() for page in hanging)
        finally:
            release.set()
        assert {page.result().status_code for page in hanging} == {200}


def test_a_reload_signs_out_only_the_users_that_changed(tmp_path):
    with polling(tmp_path, users=USERS) as (plc, daemon, http):
        replies = [http.post("session", json={"name": name, "password": word}) for name, word in (OPERATOR, VIEWER)]
        http.cookies.clear()
        port = daemon.config.web.port
        daemon.reload(configure(tmp_path, plc, port, users=[USERS[0], {**USERS[1], "password": "a new password"}]))
        wait_for(lambda: listening(port), "the console")
        cookies = [reply.headers["set-cookie"].partition(";")[0] for reply in replies]
        assert [http.get("summary", headers={"Cookie": cookie}).status_code for cookie in cookies] == [200, 401]
        assert http.get("summary", auth=VIEWER).status_code == 401
