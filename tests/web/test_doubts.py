"""Doubts about the station file, what was learned, and each method by itself: in the API and in Chromium."""

import re
import time

import pytest
from playwright.sync_api import expect, sync_playwright

from monitor.model.results import Doubt, Learned, PumpStatus, Run, Status, Update
from tests.support.peers import program
from tests.web.rig import get, read

MESSAGE = "The pumps' curves show a <b>larger</b> well."


@pytest.fixture
def doubted(site):
    """Its analysis is a day behind its readings, which hides the flows and must not hide the doubts."""
    then = time.time() - 86000
    status = Status(
        time=then,
        pumps=[PumpStatus(pump="P1")],
        doubts=[Doubt("well_size", None, MESSAGE, "wet_well.area", 7.5)],
        learned=Learned(level_damping_s=20.0, backflow_m3=0.4),
    )
    methods = {"methods": {"level_cycle": 0.05}, "methods_uncalibrated": {"level_cycle": 0.05, "head_curve": 0.075}}
    run = Run(
        pump="P1", start=then, end=then + 300, run_time_s=300, flow_m3s=0.05, flow_uncertainty_m3s=0.02, **methods
    )
    site.store.results.save("elm", Update([run], status=status))
    read(site, LIT=5.0)
    return site


def test_the_api_gives_each_doubt_with_its_key_and_what_would_fit(doubted):
    station = get(doubted, "stations/elm")
    (doubt,) = station["doubts"]
    assert (doubt["kind"], doubt["key"], doubt["would_fit"]) == ("well_size", "wet_well.area", 7.5)
    assert station["learned"]["level_damping_s"] == 20
    assert len(station["learned_notes"]) == 2


def test_a_station_that_was_never_analyzed_has_none(site):
    station = get(site, "stations/elm")
    assert (station["doubts"], station["learned"], station["learned_notes"]) == ([], None, [])


def test_doubts_stand_first_on_the_page_and_each_method_is_shown_by_itself(doubted):
    chromium = program("chromium")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium) as browser:
        page = browser.new_page(base_url=doubted.url)
        page.goto("#/stations/elm")
        first = page.locator("main .card").first
        expect(first).to_contain_text(f"Size of the wet well. {MESSAGE} Check wet_well.area", timeout=60_000)
        expect(page.get_by_role("region", name="Learned about the wet well")).to_contain_text(
            "lags the water by about 20 s"
        )
        page.goto("#/stations/elm/pumps/P1")
        row = page.get_by_role("region", name="Flow by method").get_by_role("row").nth(2)
        expect(row).to_contain_text(re.compile("Head curve.*75.0 L/s.*unknown"), timeout=60_000)
        expect(first).to_contain_text("Size of the wet well.")
