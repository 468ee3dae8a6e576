"""The Compose set-up's own commands and settings, moved to scratch folders and loopback ports."""

import getpass
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
from paho.mqtt import MQTTException, publish

from tests.deploy.shipped import DOCKER, SERVICES, environment
from tests.support.influx import InfluxDB
from tests.support.peers import WETWELL, free_port, process, program, wait_for


def moved(text, places):
    for old, new in places.items():
        assert old in text
        text = text.replace(old, str(new))
    return text


@pytest.fixture
def broker_port(tmp_path):
    port, service = free_port(), SERVICES["mosquitto"]
    places = {"listener 1883": f"listener {port} 127.0.0.1", "/mosquitto/data": tmp_path}
    settings = moved((DOCKER / "mosquitto.conf").read_text(), places)
    (tmp_path / "mosquitto.conf").write_text(f"user {getpass.getuser()}\n{settings}")
    script = moved(service["command"][0], {"/mosquitto/data": tmp_path, "/mosquitto/config": tmp_path, "$$": "$"})
    path = os.pathsep.join([str(Path(program("mosquitto")).parent), os.environ["PATH"]])
    variables = {**environment("mosquitto"), "PATH": path}
    with process([*service["entrypoint"], script], port, env=variables, stderr=subprocess.DEVNULL):
        yield port


@pytest.fixture
def influx(tmp_path):
    """With the database and users that the image makes at its first start. Queries go as Grafana's."""
    given = environment("influxdb")
    database = given["INFLUXDB_DB"]
    admin, writer, reader = (
        (given[f"INFLUXDB_{user}"], given[f"INFLUXDB_{password}_PASSWORD"])
        for user, password in (("ADMIN_USER", "ADMIN"), ("USER", "USER"), ("READ_USER", "READ_USER"))
    )
    with InfluxDB(tmp_path / "influx", auth=True) as server:
        server.query("CREATE USER \"{}\" WITH PASSWORD '{}' WITH ALL PRIVILEGES".format(*admin))
        server.credentials = admin
        server.query(f"CREATE DATABASE {database}")
        for (user, password), right in ((writer, "ALL"), (reader, "READ")):
            server.query(f"CREATE USER {user} WITH PASSWORD '{password}'; GRANT {right} ON {database} TO {user}")
        server.credentials = tuple(environment("grafana")[name] for name in ("INFLUXDB_USER", "INFLUXDB_PASSWORD"))
        yield server


def send_level(port, user, password):
    """Whether the broker took it."""
    auth = user and {"username": user, "password": password}
    try:
        publish.single("elm/level", "5", qos=1, hostname="127.0.0.1", port=port, auth=auth)
    except MQTTException:
        return False
    return True


def test_the_broker_admits_only_its_users(broker_port, tmp_path):
    passwords = environment("mosquitto")
    assert send_level(broker_port, "field", passwords["FIELD_PASSWORD"])
    assert not send_level(broker_port, "field", passwords["WETWELL_PASSWORD"])
    assert not send_level(broker_port, None, None)
    assert "secret" not in (tmp_path / "passwords").read_text()


def test_a_devices_reading_reaches_grafanas_user_through_the_containers_command(broker_port, influx, tmp_path):
    port, service, config = free_port(), SERVICES["wetwell"], tmp_path / "station.yaml"
    mounts = dict(volume.split(":")[:2] for volume in service["volumes"])
    places = {
        mounts["wetwell"]: tmp_path / "data",
        "0.0.0.0:8640": f"127.0.0.1:{port}",
        "http://influxdb:8086": influx.url,
        "host: mosquitto": f"host: 127.0.0.1, port: {broker_port}",
    }
    config.write_text(moved((DOCKER / "config" / "station.yaml").read_text(), places))
    image = dict(re.findall(r"^(ENTRYPOINT|CMD) (.*)", (DOCKER / "Dockerfile").read_text(), re.MULTILINE))
    assert json.loads(image["ENTRYPOINT"]) == ["wetwell"]
    command = [*WETWELL, *json.loads(moved(image["CMD"], {mounts["./config"]: tmp_path}))]
    _, _, *check = json.loads(moved(json.dumps(service["healthcheck"]["test"]), {"8640": port}))

    def healthy():
        return subprocess.run([sys.executable, *check], env={}, capture_output=True, check=False).returncode == 0

    def forwarded():
        assert send_level(broker_port, "field", environment("mosquitto")["FIELD_PASSWORD"])
        return influx.query("SELECT level_m FROM station", environment("grafana")["INFLUXDB_DATABASE"])

    with process(command, port, env=environment("wetwell")) as daemon:
        wait_for(healthy, "the health check to pass")
        assert wait_for(forwarded, "a level in InfluxDB")[0]["level_m"] == pytest.approx(1.524)
        url, operator = (
            f"http://127.0.0.1:{port}/api/v1/health",
            ("operator", environment("wetwell")["CONSOLE_PASSWORD"]),
        )
        assert [httpx.get(url, auth=auth, trust_env=False).status_code for auth in (None, operator)] == [401, 200]
    assert daemon.returncode == 0
