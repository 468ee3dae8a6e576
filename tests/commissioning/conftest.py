from pathlib import Path
from typing import NamedTuple

import pytest
from typer.testing import CliRunner

from monitor.cli import build
from monitor.config import Config, load


class Written(NamedTuple):
    config: Config
    text: str
    warnings: str

    @property
    def stations(self):
        return {station.id: station for station in self.config.stations}

    def tags(self, station):
        signals = self.stations[station].all_signals()
        return {f"{pump.id} {role}" if pump else role: signal.tag for pump, role, signal in signals}


@pytest.fixture
def init(tmp_path, monkeypatch):
    """Runs `wetwell init` on CSV files given as name=text, and loads what it wrote."""
    monkeypatch.chdir(tmp_path)

    def run(*words, **files):
        for name, text in files.items():
            Path(f"{name}.csv").write_text(text)
        command = ["init", *(f"{name}.csv" for name in files), *words, "--force"]
        done = CliRunner().invoke(build(), command, catch_exceptions=False)
        return Written(load("station.yaml"), Path("station.yaml").read_text(), done.stderr)

    return run
