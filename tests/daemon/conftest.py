import pytest

from tests.daemon.rig import NOWHERE, Rig, well, write_config


@pytest.fixture
def rig(monkeypatch):
    made = Rig(monkeypatch)
    yield made
    made.close()


@pytest.fixture
def with_contacts(tmp_path, rig):
    """The station file of a quiet, running well that has a high float and a mains contact."""
    station = well()
    station["signals"] |= {"high_float": "LSH", "power_failure": "MAINS"}
    written = write_config(tmp_path, station, notify=NOWHERE)
    rig.start(written)
    rig.hold(2.5, 200)
    return written
