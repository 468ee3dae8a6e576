"""Work that is put aside comes out the same, wherever it is done."""

import os
from functools import partial

import psutil
import pytest

from monitor.model.errors import InputError
from monitor.workers.second_core import SecondCore
from tests.support.peers import wait_for
from tests.workers import work


def done_by(aside):
    total, process = aside(partial(work.total, "sum", [1, 2]))()
    assert total == 3
    return process


@pytest.fixture
def ready():
    """With its child at work."""
    with SecondCore(work.__name__, 1) as aside:
        wait_for(lambda: done_by(aside) != os.getpid())
        child = done_by(aside)
        yield aside, child
    assert not psutil.pid_exists(child)


def test_a_little_work_starts_no_process():
    before = psutil.Process().children()
    with SecondCore(work.__name__, 4) as aside:
        assert [done_by(aside) for _ in range(3)] == [os.getpid()] * 3
        assert psutil.Process().children() == before


def test_an_error_is_raised_in_the_caller_and_the_child_goes_on(ready):
    aside, child = ready
    with pytest.raises(InputError, match="cannot be added up"):
        aside(partial(work.total, "refused", []))()
    assert done_by(aside) == child


def test_the_caller_does_the_work_of_a_child_that_has_died(ready):
    aside, child = ready
    psutil.Process(child).kill()
    assert [done_by(aside) for _ in range(3)] == [os.getpid()] * 3
