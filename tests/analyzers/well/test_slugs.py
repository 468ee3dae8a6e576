"""Slugs of 20 L/s on a base flow of 5, into a well of 5 m² that is read once a minute."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.analyzers.well import learning
from monitor.analyzers.well.misfit import misfit
from monitor.analyzers.well.model import Noise, Sampling
from monitor.analyzers.well.probes import Kind
from tests.analyzers.made import near
from tests.analyzers.sawtooth import INSTANT, sawtooth

SLOW = replace(INSTANT, sampling=Sampling(level=60.0, run=150.0))
FED = sawtooth(8, inflow=lambda second: 0.025 if second % 770 < 150 else 0.005)


def surveyed(well, guess=1.0):
    return learning.with_noise(well.balance(guess, SLOW, period=60))


def test_the_fills_show_a_slug_and_its_flow():
    model = surveyed(FED)
    assert (model.blurred_slug, model.sifts, model.response.delay) == (near(0.02, 0.02), True, 0)


@pytest.mark.parametrize(
    "well",
    [
        sawtooth(8),
        sawtooth(8).seen_through(delay=50),
        sawtooth(8).seen_through(damping=35.0),
        sawtooth(8, backflow=1.0),
        sawtooth(8, area=lambda level: 5 + 40 * max(level - 1.6, 0), inflow=lambda second: 0.02),
        sawtooth(8, inflow=lambda second: 0.03 if 9000 < second < 9300 else 0.005),
        sawtooth(8, inflow=lambda second: 0.001 + 0.03 * np.exp(-(((second - 14000) / 2000) ** 2))),
    ],
    ids=["steady", "late", "damped", "backflow", "inlet", "one tanker", "a storm"],
)
def test_nothing_else_is_taken_for_slugs(well):
    assert not surveyed(well).blurred_slug


def test_a_late_level_is_allowed_for():
    assert 20 <= surveyed(FED.seen_through(delay=50)).response.delay <= 60


@pytest.mark.parametrize("guess", [0.6, 1.0, 1.3])
def test_only_the_draws_with_no_slug_measure_the_pumps(guess):
    balance = FED.balance(guess, surveyed(FED), scatter=0.3, period=60)
    told = (balance.probes.kind == Kind.RUN) & (balance.error < 0.005)
    usual = balance.mean_flow[balance.probes.phase][told]
    assert told.sum() > 8
    assert usual + balance.departure[told] == near(usual / guess, 0.08)


def test_the_interval_is_wide_where_the_draws_cannot_be_sifted():
    model = surveyed(FED)
    assert misfit(FED.balance(model=model, period=60)) == near(0.05, 0.1)
    assert misfit(FED.balance(model=replace(model, sifts=False), period=60)) == near(np.hypot(0.3, 0.02 / 0.09), 0.1)


def test_more_noise_than_any_sensor_has_is_a_misfit():
    noisy = replace(SLOW, noise=Noise(reading=0.12))
    assert misfit(sawtooth(8).balance(model=noisy, period=60)) == near(3 * (0.12 - 0.02) / 1.0, 0.15)
