import pytest

from monitor.collectors.mqtt.backlog import Backlog


def ends_at(usual_pace, pace_at, held_up=lambda second: False):
    """When the queue is taken to have ended, if each second's messages come in one burst."""
    backlog = Backlog(0.0, usual_pace, 0.3)
    for tick in range(40_000):
        now = tick / 10
        if held_up(now):
            backlog.held_up(now)
        elif tick % 10 == 0:
            backlog.count(now, pace_at(now))
        if backlog.has_ended(now):
            return now
    return None


@pytest.mark.parametrize(("usual", "drain"), [(0, 10), (1, 10), (6, 10), (500, 5000)])
def test_a_queue_lasts_for_as_long_as_it_drains(usual, drain):
    assert 599 < ends_at(usual, lambda second: drain if second < 600 else usual) < 604


@pytest.mark.parametrize("usual", [0, 1, 50])
def test_with_no_queue_messages_are_live_within_a_second(usual):
    assert ends_at(usual, lambda second: usual) < 1


def test_a_stalled_store_is_not_the_end_of_the_queue():
    assert ends_at(1, lambda second: 10 if second < 60 else 1, lambda second: 10 < second < 30) > 59


def test_devices_that_now_send_faster_are_live_after_an_hour():
    assert ends_at(1, lambda second: 10) == pytest.approx(3600, abs=1)
