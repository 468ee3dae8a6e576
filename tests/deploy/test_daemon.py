"""The daemon as systemd would drive it, and as Windows would start it."""

import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import httpx
import pytest

from tests.deploy.shipped import DOCKER, UNIT
from tests.support.modbus import ModbusServer
from tests.support.mosquitto import mosquitto
from tests.support.peers import WETWELL, free_port, process, wait_for, wetwell

IDLE = "web: {enabled: false}\nstations: [{id: elm, signals: {level: {tag: LIT101, unit: m}}}]\n"
HUNG = "from monitor import cli; from monitor.store.runtime import Runtime; Runtime.hung = lambda _: ['x']; cli.main()"
CONNECTED = """
web: {{listen: "127.0.0.1:{console}"}}
connections:
  plc: {{type: modbus_tcp, host: 127.0.0.1, port: {plc}, period: 0.1 s}}
  broker: {{type: mqtt, host: 127.0.0.1, port: {broker}}}
stations:
  - id: elm
    signals:
      level: {{tag: LIT101, unit: m, connection: plc, device: 1, table: holding, address: 0}}
      flow: {{tag: FIT101, unit: L/s, connection: broker, topic: elm/flow}}
"""


class Service:
    """The unit's own commands, and a socket in place of systemd's."""

    def __init__(self, config, channel):
        self.config, self.heard, self._channel = config, [], channel

    def listen(self):
        """All the time, as the socket holds few messages. An empty one ends it."""
        while message := self._channel.recv(100):
            self.heard.append(message.decode())

    def command(self, key, program=WETWELL):
        [line] = re.findall(rf"^{key}=/opt/wetwell/bin/wetwell (.*)", UNIT, re.MULTILINE)
        return [*program, *(word.replace("/etc/wetwell/station.yaml", str(self.config)) for word in shlex.split(line))]

    def started(self, program=WETWELL):
        return process(
            self.command("ExecStart", program), env=os.environ | {"NOTIFY_SOCKET": self._channel.getsockname()}
        )

    def reload(self):
        return subprocess.run(self.command("ExecReload"), capture_output=True, text=True, check=False)


@pytest.fixture
def service(tmp_path):
    if not hasattr(socket, "AF_UNIX"):
        pytest.skip("systemd's protocol needs Unix sockets")
    (tmp_path / "station.yaml").write_text(IDLE)
    # A socket's path must be short, and pytest's folders are not.
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.bind(f"{folder}/notify")
        service = Service(tmp_path / "station.yaml", channel)
        listener = threading.Thread(target=service.listen)
        listener.start()
        yield service
        channel.sendto(b"", channel.getsockname())
        listener.join()


def test_it_is_ready_feeds_the_watchdog_reloads_and_stops(service):
    assert "\nType=notify\n" in UNIT
    with service.started() as daemon:
        wait_for(lambda: len(service.heard) >= 3, "three messages")
        assert service.heard[:3] == ["READY=1", "WATCHDOG=1", "WATCHDOG=1"]
        assert service.reload().returncode == 0
        service.config.write_text(IDLE + 'notify: [{name: on-call, url: "${NEVER_SET}"}]\n')
        refused = service.reload()
        assert (refused.returncode, "NEVER_SET" in refused.stderr, daemon.poll()) == (2, True, None)
    assert daemon.returncode == 0
    wait_for(lambda: service.heard[-1] == "STOPPING=1", "word of the stop")


def test_a_hung_loop_starves_the_watchdog(service):
    with service.started([sys.executable, "-c", HUNG]):
        wait_for(lambda: "READY=1" in service.heard, "readiness")
        assert service.reload().returncode == 0  # so the main loop has turned
    wait_for(lambda: "STOPPING=1" in service.heard, "word of the stop")
    assert "WATCHDOG=1" not in service.heard


def test_it_runs_without_what_only_posix_has(tmp_path):
    config, log, console = tmp_path / "station.yaml", tmp_path / "log", free_port()
    command = [sys.executable, Path(__file__).with_name("without_posix.py"), "run", config]
    with ModbusServer() as plc, mosquitto(tmp_path) as broker, broker.client() as client, log.open("w") as out:
        plc.set("holding", 0, 3)
        config.write_text(CONNECTED.format(console=console, plc=plc.port, broker=broker.port))

        def collecting():
            health = httpx.get(f"http://127.0.0.1:{console}/api/v1/health", trust_env=False, timeout=60).json()
            return sum(link["readings"] > 0 for link in health["connections"]) == 2

        with process(command, console, stderr=out) as daemon:
            broker.wait_for_subscriber("elm/flow")
            client.send("elm/flow", 42)
            wait_for(collecting, "readings on both connections")
            assert wetwell("reload", config).returncode == 0
            daemon.send_signal(signal.SIGINT)
            assert daemon.wait() == 0
    assert not re.search("Traceback|Windows has no", log.read_text())
    rows = wetwell("export", config).stdout
    assert ",elm,LIT101,3,m,good" in rows
    assert ",elm,FIT101,42,L/s,good" in rows


def test_under_docker_a_hung_daemon_exits_and_a_sound_one_does_not(tmp_path):
    [variable] = re.findall(r"^ENV (WETWELL_\w+)=\d+$", (DOCKER / "Dockerfile").read_text(), re.MULTILINE)
    for name in ("sound", "hung"):
        (tmp_path / f"{name}.yaml").write_text(f"data_dir: {name}\n{IDLE}")
    options = {"env": os.environ | {variable: "3"}, "stderr": subprocess.PIPE, "text": True}
    with process([*WETWELL, "run", tmp_path / "sound.yaml"], **options) as sound:
        assert "Wetwell is running" in sound.stderr.readline()
        hung = subprocess.run([sys.executable, "-c", HUNG, "run", tmp_path / "hung.yaml"], check=False, **options)
        assert (hung.returncode, "in serve" in hung.stderr, sound.poll()) == (1, True, None)
