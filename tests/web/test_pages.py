"""Every page in headless Chromium, against `wetwell run` polling simulated stations over Modbus."""

import contextlib
import re
import time
from dataclasses import replace
from types import SimpleNamespace
from urllib.parse import quote

import pytest
from playwright.sync_api import expect, sync_playwright

from monitor.config import load
from monitor.daemon.analysis.studies import Studies
from monitor.daemon.stored.catch_up import catch_up
from monitor.daemon.stored.importing import import_history
from monitor.model.catchment import Remark, Triangle
from monitor.simulator import draw_station, simulate, write_station_file
from monitor.store import Store, alarms
from monitor.store.findings import MAX_CAUSE, MAX_NOTES
from monitor.store.runtime import Runtime
from tests.reports.utility import rows_of
from tests.support.findings import findings_at
from tests.support.modbus import ModbusServer
from tests.support.peers import WETWELL, free_port, process, program
from tests.web.rig import OPERATOR, USERS, VIEWER

MARKUP = '<img src=x onerror="alert(1)"><b>Oak</b> & Co'
FORMULA = '=HYPERLINK("x","y")'
ODD_ID = "oak/<i>#1?"
DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 360, "height": 740}
PATIENCE_MS = 60_000

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    """Elm has history and is normal. Oak, named with markup, has a high level. Ash fell silent an hour ago."""
    folder, port, now = tmp_path_factory.mktemp("pages"), free_port(), time.time()
    elm = simulate(draw_station("drywell", 1, days=0.25, start=now - 6 * 3600, name="elm", periods=(5,)))
    ash = simulate(draw_station("level-only", 1, days=0.125, start=now - 4 * 3600, name="ash"))
    level_only = {"level": elm.station.signals["level"]}
    oak = replace(elm.station, id=ODD_ID, name=MARKUP, signals=level_only, pumps=())
    addresses = {tag: 2 * place for place, tag in enumerate(elm.batch)}

    def wiring(station, signal):
        point = {"connection": "plc", "table": "holding", "address": addresses.get(signal.tag), "type": "float32"}
        return {"elm": {**point, "device": 1}, ODD_ID: {**point, "device": 2}}.get(station.id, {})

    def set_oak_level(metres):
        signal = level_only["level"]
        plc.set("holding", addresses[signal.tag], metres / signal.gain, "float32", device=2)

    with ModbusServer() as plc:
        for tag, series in elm.batch.items():
            plc.set("holding", addresses[tag], series.value[-1], "float32")
        set_oak_level(oak.wet_well.high_level + 0.3)
        write_station_file(
            folder / "station.yaml",
            [elm.station, ash.station, oak],
            wiring,
            web={"listen": f"127.0.0.1:{port}", "users": USERS},
            # Elm's values stand still, which on a slow machine would in time be an alarm.
            alarms={"high_level": {"delay": "0 s"}, "no_flow": {"enabled": False}},
            connections={"plc": {"type": "modbus_tcp", "host": "127.0.0.1", "port": plc.port, "period": "0.5 s"}},
        )
        config = load(folder / "station.yaml")
        with Store.open(config.data_dir, config.stations) as store:
            import_history(store, [("elm", elm.batch), ("ash", ash.batch)])
            catch_up(config, store)
            # Or the daemon would sum up these results while a test has findings of its own in their place.
            assert len(list(Studies(config, store, Runtime()).turn(time.time()))) == 2
            with process([*WETWELL, "run", config.path], port):
                yield SimpleNamespace(url=config.web.url, store=store, set_oak_level=set_oak_level, oak=oak)


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium")
    with (
        sync_playwright() as playwright,
        contextlib.closing(playwright.chromium.launch(executable_path=chromium)) as it,
    ):
        yield it


@pytest.fixture
def page(browser, daemon):
    """The test fails if the page logs anything, opens a pop-up or asks another address for anything."""
    with browser.new_context(viewport=DESKTOP, base_url=daemon.url) as context:
        page = context.new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.complaints = complaints = []
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error.stack))
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(daemon.url) or complaints.append(request.url))
        yield page
        assert not complaints


def sign_in(page, user, place=""):
    page.goto(f"#/{place}")
    page.get_by_label("Name").fill(user[0])
    page.get_by_label("Password").fill(user[1])
    button(page, "Sign in").click()


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def link(within, name):
    return within.get_by_role("link", name=name, exact=True).first


def card(page, title):
    return page.get_by_role("region", name=title, exact=True)


def settled(page, title):
    """The page is whole, fits a desktop and a phone, and shows no value or markup that has gone astray."""
    expect(page.locator("h1")).to_have_text(title)
    expect(page.locator(".loading")).to_have_count(0)
    assert not re.search(r"\b(NaN|undefined|null|false|Infinity|object)\b", page.inner_text("body"))
    assert page.locator("main img, a > b:text-is('Oak')").count() == 0
    for size in (PHONE, DESKTOP):
        page.set_viewport_size(size)
        page.evaluate(
            "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(() => setTimeout(done))))"
        )
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"], title


def test_from_the_fleet_to_a_station_and_a_pump(page):
    sign_in(page, VIEWER)
    expect(page.locator("tbody .lead")).to_have_text([MARKUP, "ash", "elm"])
    expect(page.locator("tr.stale")).to_contain_text(["Stale for"])
    settled(page, "Stations")
    page.get_by_label("Find a station").press_sequentially("el")
    expect(page.locator("tbody .lead")).to_have_text(["elm"])

    link(page, "elm").click()
    settled(page, "elm")
    expect(card(page, "Now")).to_contain_text(re.compile(r"Level[\d.]+ m"))
    button(page, "SI units").click()
    expect(card(page, "Now")).to_contain_text(re.compile(r"Level[\d.]+ ft"))
    for title in ("Level", "Time to overflow"):
        expect(page.get_by_role("group", name=title, exact=True).locator("canvas")).to_be_visible()
    flow = page.get_by_role("group", name="Flow", exact=True)
    for _ in range(5):
        flow.press("ArrowLeft")
    expect(flow).to_contain_text(re.compile(r"Inflow [\d,.]+ ± [\d,.]+ gpm"))
    box = flow.locator(".u-over").bounding_box()
    page.mouse.move(box["x"] + 0.85 * box["width"], box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.95 * box["width"], box["y"] + 20, steps=3)
    page.mouse.up()
    expect(page).to_have_url(re.compile("start=.*end="))
    link(page, "1 y").click()
    expect(card(page, "History")).to_contain_text("means by the day")

    link(card(page, "Now"), "P1").click()
    settled(page, "elm, P1")
    expect(card(page, "Operating points").locator(".legend")).to_contain_text(re.compile("Catalogue.*Measured.*BEP"))
    assert card(page, "Operating points").locator("path.cloud").first.get_attribute("d").count("M") > 2
    for title in ("NPSH margin", "Flow", "Efficiency"):
        expect(card(page, title).locator("svg, canvas").first).to_be_visible()
    expect(card(page, "Flow by method")).to_contain_text(re.compile("Fill and draw.*Suction step"))
    earlier = card(page, "Latest runs").get_by_role("link").nth(2)
    earlier.click()
    expect(card(page, "Flow by method")).to_contain_text(earlier.inner_text())
    expect(card(page, "Readings during this run")).to_contain_text("P1 suction pressure")

    link(page, "Monitor").click()
    settled(page, "Monitor")
    expect(card(page, "Connections")).to_contain_text("plcUp")


def test_an_operator_acknowledges_and_shelves_and_markup_stays_text(page, daemon):
    def stored():
        with daemon.store.read() as connection:
            (alarm,) = alarms.list_alarms(connection, time.time(), station=ODD_ID, kind="high_level")
        return alarm

    sign_in(page, OPERATOR, "alarms")
    row = page.get_by_role("listitem").filter(has_text="High level")
    expect(row.get_by_role("img", name="high priority")).to_be_visible()
    settled(page, "Alarms")
    button(row, "Acknowledge").click()
    expect(row).to_contain_text("acknowledged by olive")
    assert stored().state == "acknowledged"

    link(row, MARKUP).click()
    settled(page, MARKUP)
    assert MARKUP in page.title()
    page.get_by_role("link", name="High level").click()
    settled(page, "High level")
    expect(card(page, "Readings when it was raised").locator("canvas")).to_be_visible()
    button(page, "Shelve…").click()
    page.get_by_label("Note").fill(MARKUP)
    button(page.get_by_role("dialog"), "Shelve").click()
    expect(card(page, "Journal")).to_contain_text(MARKUP)
    assert stored().hold.until - stored().hold.since == pytest.approx(8 * 3600)

    page.goto("#/alarms")
    for view in ("History", "Journal", "Shelved"):
        link(page, view).click()
        expect(link(page, view)).to_have_attribute("aria-current", "true")
        expect(page.locator("main")).to_contain_text(MARKUP)
        settled(page, "Alarms")
    button(page, "Unshelve").click()
    expect(page.locator("main")).to_contain_text("Nothing is shelved")
    assert stored().state == "unacknowledged"


def downloaded(page, control):
    with page.expect_download() as download:
        control.click()
    return rows_of(download.value.path().read_bytes())


def test_notes_stay_text_on_the_page_on_the_plots_and_in_csv(page):
    def enter(action, **fields):
        button(page, action).click()
        for name, value in fields.items():
            page.get_by_role("dialog").locator(f"[name={name}]").fill(value)
        button(page, "Save").click()
        expect(page.get_by_role("dialog")).to_have_count(0)

    sign_in(page, OPERATOR, "stations/elm")
    link(page, "Record").click()
    earlier = time.strftime("%Y-%m-%dT%H:%M", time.gmtime(time.time() - 3 * 3600))
    enter("Add a note", text=MARKUP, time=earlier)
    enter("Record a measurement", text=FORMULA, time=earlier, flow="60", tolerance="5")
    expect(card(page, "Notes")).to_contain_text(re.compile(r"Measured 60.0 L/s ± 5.0 %.Wetwell found [\d.]+ ± "))
    expect(card(page, "Notes")).to_contain_text(MARKUP)
    settled(page, "elm")
    assert [row["Text"] for row in downloaded(page, button(page, "CSV"))] == [f"'{FORMULA}", MARKUP]
    button(page, "Withdraw").first.click()
    button(page.get_by_role("dialog"), "Withdraw").click()
    expect(card(page, "Notes")).not_to_contain_text(FORMULA)

    link(page, "Now").click()
    level = page.get_by_role("group", name="Level", exact=True)
    expect(level).to_contain_text("◇ Note")
    width = level.locator(".u-over").bounding_box()["width"]
    level.locator(".u-over").hover(position={"x": width * 21 / 24, "y": 40})
    expect(level.locator(".marked")).to_contain_text(MARKUP)
    settled(page, "elm")
    rows = downloaded(page, button(level, "CSV"))
    assert list(rows[0]) == ["Time (UTC)", "Level (m)"] and len(rows) > 100


def test_from_the_reports_page_to_a_spill_and_its_one_sheet(page, daemon):
    found = findings_at(time.time() - 400 * 86400, hours=30)
    for number, response in enumerate(found.spills[0].evidence.responses):  # more than the sheet has room for
        response.note = f"on-call {number}, " + "and a long note " * 60
    found.spills[0].method *= 20
    found.infiltration.weekday_m3s = [0.01 + hour / 1000 for hour in range(24)]
    found.infiltration.response = [Triangle(area_m2=9000.0, r_value=0.03, time_to_peak_s=5400.0, recession_ratio=2.0)]
    other = findings_at(time.time() - 500 * 86400, r_value=0.01)
    other.infiltration.base_infiltration_share = 0.6
    daemon.store.findings.save("ash", other)
    daemon.store.findings.save(ODD_ID, found)
    sign_in(page, OPERATOR, "reports?hours=10000")
    expect(card(page, "Spills")).to_contain_text("1 spill (2 by the 12/24 rule)")
    settled(page, "Reports")
    (row,) = downloaded(page, button(card(page, "Spills"), "CSV"))
    assert (row["Station"], row["Estimated volume (m³)"]) == (MARKUP, "3240")
    assert [row["Station"] for row in downloaded(page, link(card(page, "Daily and monthly reports"), "Stations"))] == [
        "elm",
        "ash",
        ODD_ID,
    ]

    expect(card(page, "Catchments").locator("td.lead").first).to_have_text(MARKUP)
    link(card(page, "Catchments"), "Infiltration").click()
    expect(card(page, "Catchments").locator("td.lead").first).to_have_text("ash")

    link(card(page, "Spills"), MARKUP).click()
    settled(page, MARKUP)
    expect(card(page, "Infiltration")).to_contain_text("Above EPA's screening limit of 454 L/day")
    expect(card(page, "Response to rain")).to_contain_text("3.0 %1.5 h2.0")
    assert list(downloaded(page, button(card(page, "Dry-weather normal"), "CSV"))[1].values()) == [
        "Weekdays",
        "1.5",
        "11",
    ]
    card(page, "Spills").locator("td.lead a").click()
    button(page, "Cause and notes").click()
    page.get_by_role("dialog").get_by_label("Cause").fill(FORMULA)
    page.get_by_role("dialog").get_by_label("Notes").fill(MARKUP)
    button(page, "Save").click()
    expect(card(page, "Cause and notes")).to_contain_text(FORMULA + MARKUP)
    settled(page, re.compile("Spill"))
    with page.expect_popup() as opened:
        link(page, "Printable record").click()
    sheet = opened.value
    expect(sheet.locator(".written")).to_have_text(MARKUP)
    expect(sheet.locator(".tiles")).to_have_css("display", "flex")
    for notes in ("The tanker came at ten and left at noon. " * 99, "Rags.\n" * 999, ("Pumped out. " * 21 + "\n") * 6):
        remark = Remark(time=0, who="olive", cause=("Power cut. " * 99)[:MAX_CAUSE], notes=notes[:MAX_NOTES])
        daemon.store.findings.remark(int(sheet.url.split("/")[-2]), remark)
        sheet.reload()
        for paper in ("A4", "Letter"):
            assert len(re.findall(rb"/Type /Page\b", sheet.pdf(format=paper))) == 1


def test_a_viewer_sees_it_live_and_stale_and_has_nothing_to_press(page, daemon):
    sign_in(page, VIEWER, f"stations/{quote(ODD_ID, safe='')}")
    expect(card(page, "Alarms")).to_contain_text("High level")
    assert page.locator("main").get_by_role("button", name=re.compile("Acknowledge|Shelve|service")).count() == 0
    level = round(daemon.oak.wet_well.high_level + 0.4, 2)
    daemon.set_oak_level(level)
    expect(card(page, "Well")).to_contain_text(f"{level:.2f} m")

    value = card(page, "Now").locator(".amount b").first
    expect(value).to_have_css("text-decoration-line", "none")
    assert not page.complaints
    page.context.set_offline(True)
    expect(page.get_by_role("alert")).to_contain_text("Not live")
    expect(value).to_have_css("text-decoration-line", "line-through")
    page.context.set_offline(False)
    expect(page.locator(".banner")).to_have_count(0)
    page.complaints[:] = [text for text in page.complaints if "ERR_INTERNET_DISCONNECTED" not in text]

    page.goto("#/stations/ash")
    settled(page, "ash")
    expect(page.locator(".notice")).to_contain_text("Nothing has been read since")
    expect(value).to_have_css("text-decoration-line", "line-through")
    link(card(page, "Now"), "Any pump").click()
    settled(page, "ash, any pump")
    button(page, "Sign out").click()
    settled(page, "Sign in")
    page.complaints[:] = [text for text in page.complaints if "401" not in text]  # a refresh may cross the signing out
