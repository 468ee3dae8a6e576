"""How far the analysis is behind, also when one signal is stamped behind the rest."""

import pytest

from monitor.model.readings import Reading
from tests.daemon.rig import NOWHERE, well, write_config

STEP = 5
SOUND = 90 + 60 + 40 + 2 * STEP  # the look-ahead, a minute between feeds, and the first slice after a start or stop


@pytest.fixture(autouse=True)
def _started(rig, tmp_path):
    station = well() | {"pumps": [{"id": "P1", "signals": {"running": "RUN"}}]}
    station["signals"] |= {"power_failure": "MAINS"}
    rig.start(write_config(tmp_path, station, notify=NOWHERE))


def level_at(time):
    """It fills for five minutes, and is drawn down in two and a half."""
    into = time % 450
    return 1 + (into / 300 if into < 300 else (450 - into) / 150)


def live(rig, seconds, behind=0, mains=0, level_every=STEP):
    """Returns the longest lag of its last ten minutes."""
    lags = []
    for _ in range(seconds // STEP):
        at = rig.now + STEP
        readings = [Reading("elm", "RUN", at, float(at % 450 >= 300)), Reading("elm", "MAINS", at, mains)]
        if at % level_every == 0:
            times = range(int(at - behind) - level_every + STEP, int(at - behind) + 1, STEP)
            readings += [Reading("elm", "L", time, level_at(time)) for time in times]
        rig.turn(STEP, readings)
        lags.append(rig.runtime.analysis_lag("elm", at))
    return max(lags[-600 // STEP :])


def replays(rig):
    return rig.runtime.counters().get("replays", 0)


def test_the_lag_has_its_bound_and_shows_an_analysis_that_has_stopped(rig):
    assert 60 < live(rig, 900) <= 130  # the minute in hand, and the readings that confirm its end
    assert rig.runtime.analysis_lag("elm", rig.now + 600) > 630


@pytest.mark.parametrize(("behind", "level_every"), [(180, STEP), (900, STEP), (0, 600)])
def test_a_level_that_is_always_behind_is_waited_for_and_not_replayed(rig, behind, level_every):
    live(rig, 1500, behind, level_every=level_every)
    learning = replays(rig)
    assert learning <= 4
    live(rig, 2400, behind, level_every=level_every)
    assert replays(rig) == learning
    assert [alarm.kind for alarm in rig.alarms() if alarm.cleared is None] == []
    runs = [run for run in rig.store.results.runs("elm", rig.now - 2400) if run.flow_m3s]
    assert len(runs) >= 2
    assert [run.flow_m3s for run in runs] == pytest.approx([3.1416 * (1 / 150 + 1 / 300)] * len(runs), rel=0.05)


def test_a_contact_does_not_wait_for_it_and_the_wait_ends_when_it_is_mended(rig):
    assert live(rig, 900, behind=180) > 270
    before = replays(rig)
    live(rig, 20, behind=180, mains=1)
    assert rig.pages("power_failure") == ["raised"]
    live(rig, 300, behind=180)
    assert live(rig, 900) <= SOUND
    assert replays(rig) == before


def test_one_that_is_too_far_behind_to_wait_for_is_replayed_seldom(rig):
    assert live(rig, 1800, behind=3600) <= SOUND
    assert 2 <= replays(rig) <= 4
