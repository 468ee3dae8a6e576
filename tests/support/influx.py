"""Real InfluxDB 1.x and VictoriaMetrics on loopback. Each can be stopped and started again with its data."""

import contextlib
import json
import subprocess

import httpx

from tests.support.peers import free_port, process, program, wait_for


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
        self.auth, self.credentials = auth, None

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

    def query(self, text, database="wetwell"):
        """Rows as dicts, with their series' tags and times in seconds. A database that is not there yet has none."""
        reply = self._http.post("/query", data={"q": text, "db": database, "epoch": "ms"}, auth=self.credentials)
        assert reply.is_success, reply.text
        rows = []
        for result in reply.json()["results"]:
            assert "error" not in result or "database not found" in result["error"], result["error"]
            for series in result.get("series", []):
                for values in series.get("values", []):
                    row = series.get("tags", {}) | dict(zip(series["columns"], values, strict=True))
                    rows.append(row | {"time": row["time"] / 1000} if "time" in row else row)
        return rows

    def write(self, lines, database="wetwell", precision="s"):
        parameters = {"db": database, "precision": precision}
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

    def samples(self, selector):
        """(seconds, value) of every sample that a selector such as 'station_level_m{station="elm"}' matches."""
        self._http.get("/internal/force_flush")
        reply = self._http.get("/api/v1/export", params={"match[]": selector})
        assert reply.is_success, reply.text
        found = [json.loads(line) for line in reply.text.splitlines()]
        return sorted((t / 1000, v) for one in found for t, v in zip(one["timestamps"], one["values"], strict=True))
