import pytest

from tests.web.rig import USERS, console


@pytest.fixture
def site(tmp_path):
    with console(tmp_path) as site:
        yield site


@pytest.fixture
def guarded(tmp_path):
    with console(tmp_path, {"users": USERS}) as site:
        yield site
