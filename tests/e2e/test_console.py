"""The console in headless Chromium, against a real `wissel up`; and the report made of it."""

import os
import re
import shutil
from itertools import combinations

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.console import OFFLINE
from benchmarks.live_system import until
from tests import tiny_feed
from tests.gateway import LATE, MARKUP, RUNS, child, clear, gateway, send, tiny_up, write_feed
from tests.system import wissel
from tests.tiny_map import track, write_map

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if not chromium and not os.environ.get("CI"):
        pytest.skip("the console's tests need chromium on PATH")
    assert chromium, "chromium is not on PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture(scope="module")
def running(browser, tmp_path_factory):
    with tiny_up(tmp_path_factory.mktemp("console")) as system:
        yield system


@pytest.fixture
def system(running):
    yield running
    clear(running)


@pytest.fixture
def page(browser):
    """A page on which no script fails, and which breaks no rule of its security policy."""
    page, faults = browser.new_page(viewport={"width": 1440, "height": 900}), []
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda line: "Failed to load" in line.text or faults.append(line.text))
    yield page
    page.close()
    assert faults == []


def visit(page, system, tab="Advice"):
    page.goto(system.url)
    expect(page.locator("#liveness")).to_contain_text("Live")
    page.get_by_role("tab", name=tab).click()


def fill(page, form, **values):
    for name, value in values.items():
        page.fill(f"#{form}-form [name={name}]", str(value))
    page.keyboard.press("Enter")


def test_add_a_delay_see_the_advice_reject_it_see_the_plan_change(system, page):
    """And undoing the decision brings the advice back, all without a reload."""
    visit(page, system, "Disturbances")
    fill(page, "disturbance", **LATE)
    page.get_by_role("tab", name="Advice").click()
    line = page.locator("#advice-list li")
    expect(line).to_contain_text("IC fast goes before IC slow")
    expect(line).to_contain_text(re.compile(r"Saves [\d.]+ min"))
    line.locator(".show").click()
    expect(page.locator("#diagram .change.chosen")).to_have_count(1)
    expect(page.locator("#diagram g.chosen .unadvised[d]")).to_have_count(2)
    with_advice = page.inner_text("#delay-with")
    assert with_advice != page.inner_text("#delay-without")

    line.get_by_role("button", name="Reject").click()
    expect(line).to_have_count(0)
    expect(page.locator("#delay-with")).to_have_text(page.inner_text("#delay-without"))
    expect(page.locator("#diagram .change")).to_have_count(0)

    page.get_by_role("tab", name="Decisions").click()
    page.locator("#decision-list").get_by_role("button", name="Undo").click()
    expect(page.locator("#delay-with")).to_have_text(with_advice)


def test_a_station_named_with_html_shows_as_text(system, page):
    """In the advice, the lists, the card, the map and the diagram."""
    send(system, "disturbances", LATE)
    send(system, "disturbances", {"train": "back", "station": "B", "delay_min": 1})
    visit(page, system)
    page.fill("#search input", "<img")
    page.keyboard.press("Enter")
    for place in ("#advice-list", "#disturbance-list", "#card", "#map"):
        expect(page.locator(place)).to_contain_text(MARKUP)
    expect(page.locator("#diagram .names")).to_contain_text(MARKUP[:15])
    assert page.locator("img, main b:text-is('B')").count() == 0


def test_a_blockage_is_corrected_at_the_field_marked_revised_and_withdrawn(system, page):
    """The refusal stands at the field that caused it, and what was typed stays."""
    visit(page, system, "Disturbances")
    page.select_option("#kind", "blocked")
    fill(page, "disturbance", **{"from": "C", "to": "Statoin D", "start": "10:10", "end": "10:30"})
    to = page.locator("#disturbance-form [name=to]")
    expect(to).to_have_accessible_description(re.compile("Station D"))
    expect(to).to_be_focused()
    fill(page, "disturbance", to="Station D")
    expect(page.locator("#map .signs .closed")).to_have_count(1)
    page.fill("#corridor [name=from]", "Station C")
    page.fill("#corridor [name=to]", "Station D")
    page.keyboard.press("Enter")
    expect(page.locator("#diagram .names text")).to_have_count(2)
    expect(page.locator("#diagram")).to_contain_text("Blocked 10:10–10:30")  # noqa: RUF001

    page.get_by_role("button", name="Revise").click()
    fill(page, "disturbance", end="10:25")
    expect(page.locator("#diagram .restriction")).to_contain_text("10:25")
    page.get_by_role("button", name="Withdraw").click()
    expect(page.locator("#diagram .blocked, #map .closed")).to_have_count(0)


def test_the_field_in_use_completes_names(system, page):
    """Once a train is named, only its own stations are offered."""

    def offered(name):
        field = page.locator(f"#disturbance-form [name={name}]")
        field.focus()
        return set(field.evaluate("field => [...field.list.options].map(({ value }) => value)"))

    visit(page, system, "Disturbances")
    assert offered("station") == {"Station A", MARKUP, "Station C", "Station D"}
    assert offered("train") == set(RUNS)
    page.keyboard.type("slow")
    assert offered("station") == {"Station A", MARKUP}


def test_a_hold_that_would_deadlock_is_refused_with_the_reason(system, page):
    """`back` can't wait at C for `fast`, while `fast` waits at B for `back`."""
    visit(page, system, "Decisions")
    fill(page, "hold", train="fast", feeder="back", station="B")
    expect(page.locator("#decision-list")).to_contain_text("IC fast waits for IC back")
    fill(page, "hold", train="back", feeder="fast", station="C")
    expect(page.locator("#hold-form > .error")).to_contain_text("would deadlock")
    expect(page.locator("#decision-list li")).to_have_count(1)


def test_the_keyboard_alone_accepts_advice_and_works_the_map(system, page):
    """The focus stays in the line when its button goes away."""
    send(system, "disturbances", LATE)
    visit(page, system)
    for key in ("Tab", "Tab", "Enter", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#advice-list .tag")).to_have_text("Accepted")
    expect(page.locator("#advice-list .show")).to_be_focused()
    page.keyboard.press("/")
    page.keyboard.type("back\n")
    expect(page.locator("#card")).to_contain_text("Between Station D and Station C, on time")
    track = page.locator("#map .sections path").first
    before = track.get_attribute("d")
    for key in ("Tab", "Tab", "Tab", "Tab", "+"):
        page.keyboard.press(key)
    expect(page.locator("#map")).to_be_focused()
    expect(track).not_to_have_attribute("d", before)


@pytest.mark.parametrize("token_for", ["writes", "all"])
def test_the_page_asks_for_the_token_until_it_is_right(system, page, token_for):
    """The request that needed it then goes through. `Authorization` is left to a proxy's login."""
    sent = set()
    page.on("request", lambda request: sent.update(request.headers))
    with gateway(system, token="sésame", token_for=token_for) as guarded:
        if token_for == "writes":
            visit(page, guarded, "Disturbances")
            fill(page, "disturbance", **LATE)
        else:
            send(system, "disturbances", LATE)
            page.goto(guarded.url)
        page.fill("#token input", "wrong")
        page.keyboard.press("Enter")
        expect(page.locator("#token .error")).to_contain_text("not the gateway's token")
        page.fill("#token input", "sésame")
        page.keyboard.press("Enter")
        expect(page.locator("#disturbance-list")).to_contain_text("slow is 6 min late")
    assert "x-wissel-token" in sent and "authorization" not in sent


def test_a_lost_connection_is_shown_and_mends_itself(system, page):
    """The page then shows what happened meanwhile."""
    with gateway(system) as first:
        visit(page, first)
    expect(page.locator("#warning")).to_contain_text("The connection is lost")
    send(system, "disturbances", LATE)
    with gateway(system, port=first.url.rpartition(":")[2]):
        expect(page.locator("#warning")).to_be_hidden()
        expect(page.locator("#advice-list li")).to_have_count(1)


def test_a_stale_plan_is_shown_as_such_until_plans_come_again(system, page):
    """The API says so too."""
    visit(page, system)
    timetable = child(system, "timetable")
    timetable.suspend()
    try:
        expect(page.locator("#warning")).to_contain_text("stale: the timetable service is not")
        expect(page.locator("#health .bad")).to_contain_text("Timetable")
        assert system.plan()["stale"]
    finally:
        timetable.resume()
    until(lambda: system.http("/api/v1/disturbances", "POST", LATE)[0] == 202)
    expect(page.locator("#advice-list li")).to_have_count(1)
    expect(page.locator("#warning")).to_be_hidden()


@pytest.mark.parametrize("command", ["plan", "simulate"])
def test_a_report_is_one_file_that_shows_the_same_views(page, tmp_path, command):
    """It fetches nothing, offers no change, and a name can't break out of its data."""
    delays = tiny_feed.write_rows(tmp_path / "delays.csv", "train,station,delay_min", "slow,A,6")
    report, fetched = tmp_path / "report.html", []
    options = (f"--date={tiny_feed.DATE}", "--at=09:55", f"--delays={delays}", f"--report={report}")
    wissel(command, write_feed(tmp_path), *options)
    page.on(
        "request", lambda request: request.url.startswith("data:") or fetched.append(request.url)
    )
    page.goto(report.as_uri())
    expect(page.locator("#advice-list")).to_contain_text(MARKUP)
    expect(page.locator("#diagram .change")).to_have_count(1)
    expect(page.locator("#disturbance-list li")).to_have_count(1)
    expect(page.get_by_role("button", name="Reject")).to_have_count(0)
    expect(page.locator("#map .trains path")).to_have_count(1)
    page.fill("#moment", str(10 * 3600 + 12 * 60))
    expect(page.locator("#map .trains path")).to_have_count(3)
    assert fetched == [report.as_uri()]


def test_the_networks_report_shows_tracks_room_and_doubts(page, tmp_path):
    """The map has a bend between A and B, and a gap between B and C. Names stay text."""
    tracks = write_map(tmp_path, [track(0, (5, 1000), 10, tracks=4), track(19, 21)])
    report = tmp_path / "network.html"
    wissel("inspect", write_feed(tmp_path), f"--tracks={tracks}", f"--report={report}")
    page.goto(report.as_uri())
    expect(page.locator("#sources tr", has_text="The map")).to_have_text("The map12")
    lines = page.locator("#map .line").evaluate_all("all => all.map((e) => e.getAttribute('d'))")
    assert [line.count("L") for line in lines] == [2, 1, 1]
    expect(page.locator("#map .stations text")).to_have_text(["4", "4", "2", "2"])
    page.locator("#doubts button", has_text="no likely way").click()
    expect(page.locator("#card")).to_contain_text(f"{MARKUP} (B) to Station C (C)2 tracks, assumed")


def test_a_feed_without_coordinates_still_has_a_map(page, tmp_path):
    """Its stations are laid out apart from each other."""
    feed = tiny_feed.write_feed(tmp_path / "feed", RUNS, places=dict.fromkeys("ABCD"))
    report = tmp_path / "report.html"
    wissel("plan", feed, f"--date={tiny_feed.DATE}", "--at=09:55", f"--report={report}")
    page.goto(report.as_uri())
    expect(page.locator("#map .labels text", has_text="Station")).to_have_count(4)


def test_no_labels_overlap_on_a_national_network(page, tmp_path):
    """At 1440 and 800 pixels, and nothing is wider than the window. The area filter works."""
    report = tmp_path / "report.html"
    wissel("plan", "--at=08:00", "--random-delays=1", f"--report={report}")
    for width in (1440, 800):
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(report.as_uri())
        page.locator("#advice-list .show").first.click()
        page.evaluate("new Promise(requestAnimationFrame)")
        for drawing in ("#map", "#diagram"):
            labels = page.locator(f"{drawing} text:visible")
            boxes = labels.evaluate_all("all => all.map((e) => e.getBoundingClientRect().toJSON())")
            assert len(boxes) > 8
            assert not [pair for pair in combinations(boxes, 2) if overlap(*pair)]
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.select_option("#area", "1")
    areas = {text[-1] for text in page.locator("#advice-list .saves").all_inner_texts()}
    assert areas == {"1"}


def overlap(one, other):
    across = min(one["right"], other["right"]) - max(one["left"], other["left"])
    down = min(one["bottom"], other["bottom"]) - max(one["top"], other["top"])
    return across > 0 and down > 0
