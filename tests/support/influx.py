"""Real InfluxDB 1.x and VictoriaMetrics on loopback. Each can be stopped and started again with its data."""

import contextlib
import json
import subprocess
import threading
from dataclasses import fields

import httpx

from monitor.model.catchment import Capacity, Findings, Infiltration, LimitingStorm, RainEvent, Spill
from monitor.outputs.influxdb import InfluxOutput
from monitor.outputs.influxdb.output import REJECTED_FILE
from tests.support.peers import free_port, process, program, wait_for


def forward(site):
    """Run the output until it has sent all that a `Site` holds."""

    class WhenIdle(threading.Event):
        def wait(self, seconds=None):
            assert not site.runtime.faults()
            if not site.store.cursors.backlog("influxdb"):
                self.set()

    InfluxOutput(site.config, site.store, site.runtime).run(WhenIdle())


def every_finding(at):
    """One of each kind, with every figure known."""

    def full(kind, **given):
        figures = {field.name: 1 for field in fields(kind) if field.type.startswith(("float", "int"))}
        return kind(**figures | {"start": at, "end": at + 60} | given)

    storms = [LimitingStorm(duration_s=6 * 3600.0, rain_m=0.05)]
    return Findings(
        spills=[full(Spill)],
        rain_events=[full(RainEvent)],
        infiltration=full(Infiltration),
        capacity=full(Capacity, limiting_storms=storms),
    )


def rejected(site):
    """The lines that were set aside, after checking that each was counted."""
    file = site.config.data_dir / REJECTED_FILE
    lines = [line for line in file.read_text().splitlines() if not line.startswith("#")] if file.exists() else []
    assert site.runtime.counters().get("influxdb_points_rejected", 0) == len(lines)
    return lines


class _Server:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._running = contextlib.ExitStack()
        folder.mkdir(parents=True, exist_ok=True)

    def start(self):
        log = self._running.enter_context((self.folder / "log").open("a"))
        self._running.enter_context(process(self._command(), self.port, stdout=log, stderr=subprocess.STDOUT))
        self._http = self._running.enter_context(httpx.Client(base_url=self.url, timeout=60, trust_env=False))
        wait_for(lambda: self._http.get("/ping").is_success, "the database to answer")
        return self

    def stop(self):
        self._running.close()

    __enter__ = start

    def __exit__(self, *_):
        self.stop()


class InfluxDB(_Server):
    """`with InfluxDB(tmp_path / "influx") as influx:`. With `auth`, set `credentials` after creating an admin."""

    def __init__(self, folder, auth=False):
        super().__init__(folder)
        self.auth, self.credentials, self.database = auth, None, "wetwell"

    def _command(self):
        settings = self.folder / "influxdb.conf"
        settings.write_text(
            f"""
            reporting-enabled = false
            reporting-disabled = true
            bind-address = "127.0.0.1:{free_port()}"
            [meta]
            dir = "{self.folder / "meta"}"
            [data]
            dir = "{self.folder / "data"}"
            wal-dir = "{self.folder / "wal"}"
            query-log-enabled = false
            [monitor]
            store-enabled = false
            [http]
            bind-address = "127.0.0.1:{self.port}"
            log-enabled = false
            auth-enabled = {str(self.auth).lower()}
            """
        )
        return [program("influxd", "influxdb"), "run", "-config", settings]

    def query(self, text, database=None):
        """Rows as dicts, with their series' tags and times in seconds. A database that is not there yet has none."""
        data = {"q": text, "db": database or self.database, "epoch": "ms"}
        reply = self._http.post("/query", data=data, auth=self.credentials)
        assert reply.is_success, reply.text
        rows = []
        for result in reply.json()["results"]:
            assert "error" not in result or "database not found" in result["error"], result["error"]
            for series in result.get("series", []):
                for values in series.get("values", []):
                    row = series.get("tags", {}) | dict(zip(series["columns"], values, strict=True))
                    rows.append(row | {"time": row["time"] / 1000} if "time" in row else row)
        return rows

    def write(self, lines, database=None, precision="s"):
        parameters = {"db": database or self.database, "precision": precision}
        reply = self._http.post("/write", params=parameters, content="\n".join(lines), auth=self.credentials)
        assert reply.is_success, reply.text


class VictoriaMetrics(_Server):
    def _command(self):
        return [
            program("victoria-metrics"),
            f"-storageDataPath={self.folder / 'data'}",
            f"-httpListenAddr=127.0.0.1:{self.port}",
            "-retentionPeriod=10y",
        ]

    def samples(self, selector, at_least=0):
        """(seconds, value) of every sample that a selector such as 'station_level_m{station="elm"}' matches."""
        wait_for(lambda: len(self._export(selector)) >= at_least, f"{at_least} samples of {selector}")
        return self._export(selector)

    def _export(self, selector):
        self._http.get("/internal/force_flush")
        reply = self._http.get("/api/v1/export", params={"match[]": selector})
        assert reply.is_success, reply.text
        found = [json.loads(line) for line in reply.text.splitlines()]
        return sorted((t / 1000, v) for one in found for t, v in zip(one["timestamps"], one["values"], strict=True))
