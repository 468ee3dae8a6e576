"""`wetwell run` as a process that the benchmarks watch."""

import contextlib
import json
import sys
from pathlib import Path

import httpx
import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.support.peers import WETWELL, free_port, process, wait_for


class Running:
    def __init__(self, folder, document, command=WETWELL):
        self.command = command
        self.path, self.log, self.data_dir = folder / "station.yaml", folder / "log", folder / "data"
        self.port = free_port()
        self.path.write_text(json.dumps({**document, "web": {"listen": f"127.0.0.1:{self.port}"}}, indent=1))
        anew = {"Connection": "close"}  # the server may close an idle one just as it is used again
        self.http = httpx.Client(base_url=f"http://127.0.0.1:{self.port}", headers=anew, timeout=30, trust_env=False)

    @contextlib.contextmanager
    def started(self, ready=True):
        """With `ready`, the block begins once the console listens."""
        with self.log.open("a") as log, process([*self.command, "run", self.path], stderr=log) as self.child:
            self.usage = psutil.Process(self.child.pid)
            if ready:
                wait_for(self._answers, "the console", timeout=300)
            yield self

    def _answers(self):
        if self.child.poll() is not None:
            sys.exit(f"The daemon exited:\n{self.log.read_text()}")
        with contextlib.suppress(httpx.TransportError):
            return self.http.get("/healthz").is_success

    def health(self, connections=0):
        return self.http.get("/api/v1/health", params={"limit": connections}).raise_for_status().json()

    def processes(self):
        """The daemon, and a large fleet's analysis process."""
        return [self.usage, *self.usage.children()]

    def cpu_seconds(self):
        return sum(sum(one.cpu_times()[:2]) for one in self.processes())

    def megabytes(self):
        """Resident memory. The libraries that the processes share are counted for each."""
        return sum(one.memory_info().rss for one in self.processes()) / 1e6

    def analysis_lags(self):
        """Each station's, in seconds."""
        lines = self.http.get("/metrics").raise_for_status().text.splitlines()
        return [float(line.split()[-1]) for line in lines if line.startswith("wetwell_station_analysis_lag_seconds")]


def verdict(rows):
    """Print rows of (what, measured, target, whether it is met), and exit with 1 if one is not."""
    print("| Measure | Result | Target |\n|---|---|---|")
    for what, measured, target, met in rows:
        print(f"| {what} | {measured}{'' if met else ' (missed)'} | {target} |")
    sys.exit(0 if all(row[3] for row in rows) else 1)
