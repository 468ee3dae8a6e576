import pytest

from tests.daemon.rig import Rig


@pytest.fixture
def rig(monkeypatch):
    made = Rig(monkeypatch)
    yield made
    made.close()
