"""What can be checked of the systemd unit and the Compose set-up without running systemd or Docker."""

import ast
import re
import subprocess
import sys

import pytest

from tests.deploy.shipped import DOCKER, REQUIRED, ROOT, SERVICES, UNIT, environment
from tests.support.peers import program


@pytest.fixture
def unit(tmp_path):
    """The unit, pointing at a program that exists."""
    path = tmp_path / "wetwell.service"
    path.write_text(UNIT.replace("/opt/wetwell/bin/wetwell", sys.executable))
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


@pytest.mark.parametrize(("devices", "driver"), [("ttyUSB", "usbserial"), ("ttyACM", "cdc_acm")])
def test_a_usb_serial_driver_is_loaded_before_its_devices_are_allowed(devices, driver):
    assert f"DeviceAllow=char-{devices} rw" in UNIT
    for key in ("Wants", "After"):
        assert re.search(rf"^{key}=.*modprobe@{driver}\.service", UNIT, re.MULTILINE)


def test_sqlite_is_called_as_python_3_15_demands():
    """There, every parameter of `connect` but the first is keyword-only."""
    sources = [text for path in (ROOT / "monitor").rglob("*.py") if "sqlite3.connect" in (text := path.read_text())]
    calls = [node for text in sources for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Call)]
    assert {len(call.args) for call in calls if ast.unparse(call.func) == "sqlite3.connect"} == {1}
