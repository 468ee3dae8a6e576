"""What can be checked of the systemd unit and the Compose set-up without running systemd or Docker."""

import getpass
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from paho.mqtt import MQTTException, publish

from monitor.config import load
from tests.support.peers import free_port, process, program

ROOT = Path(__file__).parents[2]
DOCKER = ROOT / "deploy" / "docker"
SERVICES = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]
REQUIRED = re.compile(r"\$\{(\w+):\?[^}]+\}")


def environment(service):
    """As Compose would fill it in, with each password after its variable's name."""
    return {name: REQUIRED.sub(r"secret-\1", value) for name, value in SERVICES[service]["environment"].items()}


@pytest.fixture
def unit(tmp_path):
    """The unit, pointing at a program that exists."""
    text = (ROOT / "deploy" / "systemd" / "wetwell.service").read_text()
    path = tmp_path / "wetwell.service"
    path.write_text(text.replace("/opt/wetwell/bin/wetwell", sys.executable))
    return path


def systemd_analyze(*words):
    return subprocess.run([program("systemd-analyze", "systemd"), *words], capture_output=True, text=True, check=False)


def test_systemd_accepts_the_unit(unit):
    done = systemd_analyze("verify", unit)
    assert done.returncode == 0, done.stderr
    assert "wetwell" not in done.stderr  # a misspelt key is only a warning


def test_systemd_rates_the_unit_as_hardened(unit):
    done = systemd_analyze("security", "--offline=true", "--threshold=20", unit)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_image_is_pinned_and_does_not_run_as_root():
    text = (DOCKER / "Dockerfile").read_text()
    assert re.search(r"PYTHON=python:\d+\.\d+\.\d+-", text)
    assert int(re.findall(r"^USER (\d+)", text, re.MULTILINE)[-1]) > 0
    allowed = (DOCKER / "Dockerfile.dockerignore").read_text().split()
    for sources in re.findall(r"^COPY (?!--from)(.+) \S+$", text, re.MULTILINE):
        assert all((ROOT / source).exists() and f"!{source}" in allowed for source in sources.split())


@pytest.mark.parametrize("name", SERVICES)
def test_each_service_is_pinned_private_and_without_a_default_password(name):
    service = SERVICES[name]
    assert "build" in service or re.search(r":\d+\.\d+\.\d+$", service["image"])
    assert all(port.startswith("${PUBLISH_ADDRESS:-127.0.0.1}:") for port in service.get("ports", ()))
    example = (DOCKER / "env.example").read_text().splitlines()
    passwords = [value for key, value in service["environment"].items() if "PASSWORD" in key]
    assert passwords
    assert all(f"{REQUIRED.fullmatch(value)[1]}=" in example for value in passwords)


@pytest.mark.parametrize("name", SERVICES)
def test_what_is_mounted_exists(name):
    sources = [volume.partition(":")[0] for volume in SERVICES[name]["volumes"]]
    assert [source for source in sources if source != name and not (DOCKER / source).exists()] == []


def test_grafana_is_given_what_its_provisioning_reads():
    provisioning = "".join(path.read_text() for path in (ROOT / "deploy" / "grafana" / "provisioning").rglob("*.y*ml"))
    provisioning = re.sub("#.*", "", provisioning)
    assert set(re.findall(r"\$(?:__env)?\{?([A-Z_]+)", provisioning)) <= set(environment("grafana"))
    mounted = [volume.split(":")[1] for volume in SERVICES["grafana"]["volumes"]]
    assert re.search(r"path: *\"?([^\s\"}]+)", provisioning)[1] in mounted


def test_the_station_file_signs_in_as_the_other_services_expect(monkeypatch):
    for name, value in environment("wetwell").items():
        monkeypatch.setenv(name, value)
    config = load(DOCKER / "config" / "station.yaml")
    influxdb = environment("influxdb")
    assert (config.influxdb.destination, config.influxdb.username) == (
        influxdb["INFLUXDB_DB"],
        influxdb["INFLUXDB_USER"],
    )
    assert config.influxdb.password.get_secret_value() == influxdb["INFLUXDB_USER_PASSWORD"]
    assert config.connections["broker"].password.get_secret_value() == environment("mosquitto")["WETWELL_PASSWORD"]
    assert f"wetwell:{config.data_dir}" in SERVICES["wetwell"]["volumes"]


def test_the_broker_starts_and_admits_only_its_users(tmp_path):
    """Its own command and settings, moved to a scratch folder and a loopback port."""
    port = free_port()

    def moved(text):
        return re.sub("/mosquitto/(data|config)", str(tmp_path), text)

    settings = (DOCKER / "mosquitto.conf").read_text().replace("listener 1883", f"listener {port} 127.0.0.1")
    (tmp_path / "mosquitto.conf").write_text(f"user {getpass.getuser()}\n{moved(settings)}")
    service, passwords = SERVICES["mosquitto"], environment("mosquitto")
    command = [*service["entrypoint"], moved(service["command"][0]).replace("$$", "$")]
    path = os.pathsep.join([str(Path(program("mosquitto")).parent), os.environ["PATH"]])

    def admitted(user, password):
        auth = user and {"username": user, "password": password}
        try:
            publish.single("elm/level", "4.2", qos=1, hostname="127.0.0.1", port=port, auth=auth)
        except MQTTException:
            return False
        return True

    with process(command, port, env={**passwords, "PATH": path}, stderr=subprocess.DEVNULL):
        assert admitted("field", passwords["FIELD_PASSWORD"])
        assert admitted("wetwell", passwords["WETWELL_PASSWORD"])
        assert not admitted("field", passwords["WETWELL_PASSWORD"])
        assert not admitted(None, None)
    assert "secret" not in (tmp_path / "passwords").read_text()
