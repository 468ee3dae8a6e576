"""When results become final, and what hindsight takes back."""

import numpy as np

from monitor.analyzers.review import BETWEEN_REVIEWS, FIRST_DAYS, HINDSIGHT, Lesson, Schedule, with_hindsight
from monitor.analyzers.well.points import Points
from tests.analyzers.made import HOUR, NAN, floats, measured, near, slices


def test_reviews_come_on_quarter_hours_and_ever_further_apart():
    schedule, times = Schedule(), [100.0]
    for _ in range(12):
        schedule.plan(times[-1])
        times.append(schedule.due)
    waits = np.diff(times)
    assert not (np.array(times[1:]) % 900).any()
    assert waits[0] < 2 * HOUR
    assert (np.diff(waits) >= 0).all()
    assert waits[-1] == BETWEEN_REVIEWS


def test_results_are_final_after_the_first_days_and_wait_for_the_level_that_ends_a_fill():
    schedule, now = Schedule(), 2 * FIRST_DAYS
    schedule.plan(0.0)
    assert schedule.final_before(slices(0, start=FIRST_DAYS - HOUR), Points.none()) == -np.inf
    assert schedule.final_before(slices(0, start=now), Points.none()) == now - HINDSIGHT
    old = Points(now - HINDSIGHT - floats(2, 1) * HOUR, floats(2, 1), floats(1, 1))
    assert schedule.final_before(slices(0, start=now), old) == old.time[0]


def test_a_review_keeps_two_hours_before_what_is_not_yet_final():
    schedule, now = Schedule(), 2 * FIRST_DAYS
    schedule.plan(0.0)
    day = slices(*[0] * 1440, start=now - 24 * HOUR)
    assert schedule.first_kept(day, Points.none()) == 0
    assert schedule.make_final(day, Points.none()) == schedule.final_until == now - HINDSIGHT
    assert day.start[schedule.first_kept(day, Points.none())] == now - HINDSIGHT - 2 * HOUR


def test_the_well_is_learned_again_from_more_cycles_or_after_five_days_but_not_from_a_few():
    day = 24 * HOUR
    assert Lesson(0, 10).gives_way_to(Lesson(day, 11))
    assert not Lesson(0, 24).gives_way_to(Lesson(4.9 * day, 90))
    assert Lesson(0, 24).gives_way_to(Lesson(5 * day, 8))
    assert not Lesson(0, 24).gives_way_to(Lesson(50 * day, 7))


def test_what_a_stuck_sensor_and_a_frozen_link_gave_before_they_were_found_is_taken_back():
    seen = measured(
        slices(1, 1, 1, 1), levels={"stuck_since": floats(NAN, NAN, NAN, 70)}, link_frozen=floats(NAN, NAN, NAN, 130)
    )
    later, points = with_hindsight(seen, Points(floats(30, 90, 150), np.ones(3), np.ones(3)))
    assert later.levels.level == near([1.5, NAN, NAN, NAN])
    assert [later.slices.count, later.delivering[:, 0]] == near([[1, 1, NAN, NAN]] * 2)
    assert points.time == near([30])
