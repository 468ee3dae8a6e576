"""When a signal is taken to be always too late, so that its station's replays are spaced out."""

from monitor.daemon.analysis.stragglers import Stragglers


def test_the_parts_of_one_backlog_are_not_a_signal_that_is_always_late():
    stragglers, verdicts = Stragglers(), []
    for uptime in (0.0, 0.5, 1.0, 40.0):
        stragglers.note({"LIT101": 20_000.0}, uptime)
        verdicts.append(stragglers.any_too_late(uptime + 60))
    assert verdicts == [False, False, False, True]
