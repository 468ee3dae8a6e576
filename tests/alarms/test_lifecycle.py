import pytest

from monitor.alarms.lifecycle import Hold, Scope, hold_on, state_of, with_ends
from tests.support.alarms import begins, ends

CONDITION = Scope("elm", "P1", "no_flow", "")
SHELF = Hold(Scope("elm", "P1"), 100, 0, "operator")
OUT = Hold(Scope("elm"), None, 0, "operator")


@pytest.mark.parametrize(
    ("facts", "state"),
    [
        ({"standing": True, "seen": False}, "unacknowledged"),
        ({"standing": True, "seen": True}, "acknowledged"),
        ({"standing": False, "seen": False}, "returned_unacknowledged"),
        ({"standing": False, "seen": True}, "normal"),
        ({"standing": True, "seen": False, "hold": SHELF}, "shelved"),
        ({"standing": True, "seen": True, "hold": OUT, "explained": True}, "out_of_service"),
        ({"standing": True, "seen": False, "explained": True}, "suppressed"),
    ],
)
def test_states(facts, state):
    assert state_of(**facts) == state


def test_a_hold_covers_what_lies_within_it_until_its_time():
    assert hold_on(CONDITION, [SHELF], 99) == SHELF
    assert hold_on(CONDITION, [SHELF], 100) is None
    assert hold_on(CONDITION, [SHELF, OUT], 99) == OUT
    assert hold_on(Scope("elm", "", "high_level", ""), [SHELF], 99) is None
    assert hold_on(CONDITION._replace(station="oak"), [OUT], 99) is None


def test_beginnings_are_paired_with_their_own_ends():
    events = [ends(1), begins(2), begins(3, pump="P2"), ends(4), begins(5)]
    assert with_ends(events) == [(events[0], None), (events[1], events[3]), (events[2], None), (events[4], None)]
