from zoneinfo import ZoneInfo

import pytest

from monitor.collectors.files import FileOptions, read_history
from monitor.collectors.files.pieces import joined
from monitor.model.station import Signal, Station


@pytest.fixture
def write(tmp_path):
    def write(content, name="history.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def read(write, warnings):
    """Some tags' whole series, from the content of a file or from a list of paths."""

    def read(content, *tags, zone="UTC", unit="", **options):
        station = Station("elm", signals={tag: Signal(tag, unit) for tag in tags})
        paths = content if isinstance(content, list) else [write(content)]
        history = read_history(paths, [station], ZoneInfo(zone), FileOptions(**options), warn=warnings.append)
        batches = [batch for _, batch in history]
        found = {tag for batch in batches for tag in batch}
        return {tag: joined([batch[tag] for batch in batches if tag in batch]) for tag in found}

    return read
