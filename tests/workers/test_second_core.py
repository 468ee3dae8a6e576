"""A chain of steps on another core, each of which is left to the caller if it cannot be done there."""

import os
from functools import partial

import psutil
import pytest

from monitor.workers.second_core import SecondCore
from tests.support.peers import wait_for
from tests.workers import work


def add(amount):
    return partial(work.add, amount)


@pytest.fixture
def ready():
    """With its child at work."""
    with SecondCore(work.__name__, 1) as aside:
        total, child = wait_for(lambda: aside.begin(add(1), 0))()
        assert total == 1
        assert child != os.getpid()
        yield aside, child
    assert not psutil.pid_exists(child)


def test_a_little_work_starts_no_process():
    before = psutil.Process().children()
    with SecondCore(work.__name__, 4) as aside:
        assert [aside.begin(add(1), 0) for _ in range(3)] == [None] * 3
        assert not aside.has_time
        assert psutil.Process().children() == before


def test_each_step_goes_on_from_the_last_unless_it_is_given_a_state(ready):
    aside, child = ready
    outcomes = [aside.begin(add(amount), state) for amount, state in ((2, None), (3, None), (4, 0), (5, None))]
    assert [outcome() for outcome in outcomes] == [(total, child) for total in (3, 6, 4, 9)]


def test_it_has_time_while_no_step_waits_behind_another(ready, tmp_path):
    aside, _ = ready
    aside.begin(partial(work.wait_for_file, tmp_path / "go"), None)
    assert aside.has_time
    aside.begin(add(1), None)
    assert not aside.has_time
    (tmp_path / "go").touch()
    wait_for(lambda: aside.has_time)


def test_a_step_that_fails_is_left_to_the_caller_with_all_that_rest_on_it(ready):
    aside, child = ready
    outcomes = [aside.begin(add(amount), state) for amount, state in (("text", None), (1, None), (1, 10))]
    assert [outcome() for outcome in outcomes] == [None, None, (11, child)]


def test_the_steps_of_a_child_that_has_died_are_left_to_the_caller(ready, tmp_path):
    aside, child = ready
    outcomes = [aside.begin(partial(work.wait_for_file, tmp_path / "never"), None), aside.begin(add(1), None)]
    psutil.Process(child).kill()
    assert [outcome() for outcome in outcomes] == [None, None]
    assert aside.begin(add(1), 0) is None
    assert not aside.has_time
