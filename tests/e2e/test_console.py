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
from tests.railway import CRAWLS, Tiny, blocked, four_tracks, late
from tests.system import wissel, wissel_json
from tests.tiny_map import track, write_map
from wissel.clock import parse_clock
from wissel.operation.inputs import Sighted
from wissel.traffic.sightings import Moment, Sighting
from wissel_services.gateway.report import write_report

expect.set_options(timeout=30_000)

OTHER_RUNS = {
    "early": "O 9:44, P 9:54",
    "east": "P 10:00, Q 10:10-10:11, R 10:20-10:21, S 10:30",
    "west": "S 10:00, R 10:10-10:11, Q 10:20-10:21, P 10:30",
    "up": "O 10:05, P 10:12, Q 10:22-10:23, R 10:32-10:33, S 10:42",
    "down": "S 10:12, R 10:22-10:23, Q 10:32-10:33, P 10:43, O 10:50",
    "home": "S 10:40, R 10:50",
}
"""Two lines on a railway of their own, whose trains can turn at Q and R. `east` becomes `home`."""
ROUTES, BLOCKS = {"up": "other", "down": "other"}, {"home": "east"}
TRIPS = (
    f"{trip},{ROUTES.get(trip, 'rail')},day,{trip},{BLOCKS.get(trip, trip)}"
    for trip in RUNS | OTHER_RUNS
)
FEED = {
    "runs": RUNS | OTHER_RUNS,
    "places": tiny_feed.LINE | {name: (10 * index, 20) for index, name in enumerate("OPQRS")},
    "routes": "route_id,route_short_name,route_type\nrail,IC,2\nother,RE,2",
    "trips": "\n".join(["trip_id,route_id,service_id,trip_short_name,block_id", *TRIPS]),
}
TURNING = "station,tracks,turn,crossover", " ".join(f"{name},4,yes,yes" for name in "BCOPQRS")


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
    folder = tmp_path_factory.mktemp("console")
    stations = tiny_feed.write_rows(folder / "stations.csv", *TURNING)
    with tiny_up(folder, f"--stations={stations}", **FEED) as system:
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


def visit(page, system, tab="Instructions"):
    page.goto(system.url)
    expect(page.locator("#liveness")).to_contain_text("Live")
    page.get_by_role("tab", name=tab).click()


def fill(page, form, **values):
    for name, value in values.items():
        page.fill(f"#{form}-form [name={name}]", str(value))
    page.keyboard.press("Enter")


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def find(page, name):
    page.fill("#search input", name)
    page.keyboard.press("Enter")


def test_add_a_delay_see_the_instruction_reject_it_see_the_plan_change(system, page):
    """It is folded away until it is due. A click shows its move, and undoing brings it back."""
    visit(page, system, "Disturbances")
    fill(page, "disturbance", **LATE)
    page.get_by_role("tab", name="Instructions").click()
    row, fold = page.locator("#instruction-list .card"), page.locator("#instruction-list .fold")
    expect(fold).to_have_text("1 later instruction, from 10:06")
    expect(row).to_have_count(0)
    fold.click()
    expect(row).to_contain_text("Hold IC slow at Station A until 10:09, for fast.")
    expect(row).to_contain_text(re.compile(r"slow\sloses\s3\smin · fast\sgains"))
    row.locator(".show").click()
    expect(page.locator("#diagram .change.chosen, #diagram .moves path")).to_have_count(3)
    expect(page.locator("#diagram .label.move")).to_have_text(
        ["Hold slow to 10:09", "fast goes first"]
    )
    expect(page.locator("#diagram g.chosen .unadvised[d]")).to_have_count(2)
    plan = system.plan()
    own, rival = plan["train_delay_min"], plan["train_delay_first_come_min"]
    assert minutes_in(page, "#delay-with") == pytest.approx(own, abs=0.5)
    assert minutes_in(page, "#saved") == pytest.approx(rival - own, abs=1)
    planned = page.inner_text("#delay-with")

    press(row, "Reject")
    expect(page.locator("#diagram .change")).to_have_count(0)
    expect(row.locator(".tag")).to_have_text("Rejected")
    expect(page.locator("#delay-with")).not_to_have_text(planned)
    page.get_by_role("tab", name="Decisions").click()
    expect(row).to_have_count(0)
    press(page.locator("#decision-list"), "Undo")
    expect(page.locator("#delay-with")).to_have_text(planned)


def minutes_in(page, figure):
    return float(page.inner_text(figure).split()[0].replace(",", ""))


def test_no_row_moves_under_the_pointer(system, page):
    """Neither for a more urgent instruction, nor when its own is withdrawn."""
    send(system, "disturbances", LATE | {"id": "slow"})
    visit(page, system)
    page.click("#instruction-list .fold")
    rows = page.locator("#instruction-list li")
    hold = rows.filter(has_text="Hold IC slow")
    hold.get_by_role("button", name="Accept").hover()
    place = hold.bounding_box()
    send(system, "disturbances", blocked("09:50", "10:00", "CB", track=1))
    expect(rows.last).to_contain_text("Run IC back on the wrong track")
    expect(page.locator("#new-rows")).to_contain_text("1 new row")
    send(system, "disturbances/slow")
    expect(hold.locator(".tag")).to_have_text("No longer asked")
    expect(hold.get_by_role("button", name="Accept")).to_have_count(0)
    assert hold.bounding_box() == place
    page.hover("#clock")
    expect(rows).to_have_text([re.compile("Run IC back")])


def test_a_station_named_with_html_shows_as_text(system, page):
    """In the lists, the board, the map and the diagram."""
    send(system, "disturbances", blocked("09:50", "10:00", "CB", track=1))
    send(system, "disturbances", late("back", "B", 1))
    visit(page, system)
    page.click("#instruction-list .show")
    expect(page.locator("#diagram .label.move")).to_have_text("back changes track")
    expect(page.locator("#diagram .names")).to_contain_text(MARKUP[:15])
    find(page, "<img")
    for place in ("#instruction-list", "#measure-list", "#disturbance-list", "#card", "#map"):
        expect(page.locator(place)).to_contain_text(MARKUP)
    find(page, "Station A")
    expect(page.locator("#board")).to_contain_text(MARKUP)
    assert page.locator("img, main b:text-is('B')").count() == 0


def test_a_package_is_answered_in_whole_or_by_line_and_follows_the_end(system, page):
    """The end isn't known at first. The diagram and the board show which unit turns into which."""
    visit(page, system, "Disturbances")
    page.select_option("#kind", "blocked")
    fill(page, "disturbance", **{"from": "Q", "to": "R", "start": "10:05"})
    expect(page.locator("#toast")).to_contain_text(re.compile("hour is assumed. It cuts .*; "))
    page.get_by_role("tab", name="Measures").click()
    package, lines = page.locator("#measure-list .package"), page.locator("#measure-list .line")
    expect(package).to_contain_text(re.compile("No end is known.* save about .*It cuts 2 lines"))
    package.locator(".show").click()
    expect(page.locator("#diagram .restriction")).to_contain_text("end assumed")
    package.locator("input").fill("12:05")
    page.keyboard.press("Enter")
    expect(package).to_contain_text("blocked from 10:05 to 12:05")
    proposed, accepted = (page.locator(f"#diagram .{s} .turn[d]") for s in ("proposed", "accepted"))
    expect(proposed).to_have_count(4)
    expect(page.locator("#diagram .proposed .stretch[d]")).to_have_count(4)
    expect(page.locator("#diagram .labels")).to_contain_text("east → west")

    first, second = lines.nth(0), lines.nth(1)
    press(first, "Accept")
    expect(accepted).to_have_count(2)
    press(second, "Reject")
    expect(proposed).to_have_count(0)
    expect(lines.locator(".tag")).to_have_text(["Accepted", "Rejected"])
    find(page, "Station Q")
    expect(page.locator("#board tr", has_text="east → west")).to_contain_text("Station P10:10")
    press(package, "Undo all")
    expect(proposed).to_have_count(4)
    press(package, "Accept all")
    expect(accepted).to_have_count(4)
    expect(page.locator("#warning")).to_be_hidden()
    press(first, "Undo")
    expect(accepted).to_have_count(2)


def test_a_cancelled_trains_card_says_so_and_names_the_train_without_a_unit(system, page):
    send(system, "disturbances", {"kind": "cancelled", "train": "east", "station": "Q"})
    visit(page, system)
    find(page, "east")
    expect(page.locator("#card")).to_contain_text("Cancelled from Station Q to Station S.")
    press(page.locator("#card"), "IC home has no unit at Station S, as IC east is cancelled.")
    press(page.locator("#measure-list .package"), "Accept all")
    expect(page.locator("#diagram .accepted")).to_have_count(1)
    find(page, "home")
    expect(page.locator("#card > p")).to_have_text("Cancelled from Station S to Station R.")
    expect(page.get_by_role("button", name="Report a delay")).to_have_count(0)


def test_a_second_report_on_a_train_offers_to_replace_the_first(system, page):
    send(system, "disturbances", LATE)
    visit(page, system, "Disturbances")
    reports = page.locator("#disturbance-list .text")
    fill(page, "disturbance", **LATE | {"delay_min": 2})
    expect(page.locator("#question")).to_contain_text("slow is 6 min late at Station A")
    press(page, "Replace it")
    expect(reports).to_have_text(["slow is 2 min late at Station A"])
    expect(page.locator("#disturbance-form [name=train]")).to_be_empty()
    fill(page, "disturbance", **LATE | {"station": "B"})
    press(page, "Keep both")
    expect(reports).to_have_count(2)


def test_a_costly_hold_shows_its_price_first(system, page):
    """`back` would wait at B from 10:05 until `fast` has come in at 10:14."""
    visit(page, system, "Decisions")
    fill(page, "hold", train="back", feeder="fast", station="B")
    expect(page.locator("#question")).to_contain_text(
        re.compile(r"It adds [\d.]+ min of train delay")
    )
    press(page, "Cancel")
    expect(page.locator("#hold-form")).not_to_have_attribute("aria-busy", "true")
    assert system.http("/api/v1/decisions")[1] == []
    press(page, "Hold")
    press(page, "Hold anyway")
    expect(page.locator("#decision-list")).to_contain_text("IC back waits for IC fast")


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

    press(page.locator("#disturbance-list"), "Revise")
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
    assert offered("station") == {MARKUP, *(f"Station {name}" for name in "ACDOPQRS")}
    assert offered("train") == {*RUNS, *OTHER_RUNS}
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


def test_the_keyboard_alone_accepts_an_instruction_and_works_the_map(system, page):
    """The focus stays in the line when its button goes away."""
    send(system, "disturbances", LATE)
    visit(page, system)
    for key in ("Tab", "Enter", "ArrowDown", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#instruction-list .tag")).to_have_text("Accepted")
    expect(page.locator("#instruction-list .show")).to_be_focused()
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
        expect(page.locator("#instruction-list")).to_contain_text("1 later instruction")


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
    expect(page.locator("#instruction-list")).to_contain_text("1 later instruction")
    expect(page.locator("#warning")).to_be_hidden()


def test_an_expired_instruction_can_be_said_not_to_have_happened(system, page):
    """`early` is to take the wrong track in a few seconds. If it didn't, it is still at O."""

    def now():
        return system.http("/console/status")[1]["now"]

    visit(page, system, "History")
    send(system, "disturbances", blocked("09:40", "10:00", "OP", track=1))
    leaves = int(now()) + 4
    send(system, "disturbances", late("early", "O", (leaves - parse_clock("9:44")) / 60))
    until(lambda: now() > leaves + 2)
    send(system, "disturbances", LATE)
    row = page.locator("#history-list li", has_text="Run IC early on the wrong track")
    press(row, "This didn't happen")
    expect(row.locator(".tag")).to_have_text("Didn't happen")
    trains = system.http("/api/v1/timetable")[1]["trains"]
    (early,) = (train for train in trains if train["number"] == "early")
    assert early["calls"][0]["departure_delay_s"] > leaves - parse_clock("9:44")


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
    page.click("#instruction-list .fold")
    expect(page.locator("#instruction-list")).to_contain_text("Hold IC slow at Station A")
    expect(page.locator("#diagram .change")).to_have_count(1)
    expect(page.locator("#disturbance-list li")).to_have_count(1)
    expect(page.get_by_role("button", name="Reject")).to_have_count(0)
    expect(page.locator("#map .trains path")).to_have_count(1)
    page.fill("#moment", str(10 * 3600 + 12 * 60))
    expect(page.locator("#map .trains path")).to_have_count(3)
    page.get_by_role("tab", name="Late trains").click()
    expect(page.locator("#late-list .head")).to_have_text(re.compile(r"\+\dIC slow to <img"))
    page.get_by_role("tab", name="History").click()
    expect(page.locator("#history-list")).to_contain_text("Hold IC slow at Station A")
    expect(page.get_by_role("button", name="This didn't happen")).to_have_count(0)
    assert fetched == [report.as_uri()]


def test_with_passengers_the_header_leads_with_their_delay(page, tmp_path):
    delays = tiny_feed.write_rows(tmp_path / "delays.csv", "train,station,delay_min", "slow,A,5")
    people = tiny_feed.write_rows(tmp_path / "people.csv", "station,boardings", "A,900 B,90 D,900")
    report = tmp_path / "report.html"
    options = (f"--date={tiny_feed.DATE}", "--at=09:55", f"--delays={delays}", f"--report={report}")
    plan = wissel_json("plan", write_feed(tmp_path), f"--passengers={people}", *options)
    own, rival = plan["passenger_delay_min"], plan["passenger_delay_first_come_min"]
    page.goto(report.as_uri())
    expect(page.locator("#delay-unit")).to_contain_text("Passenger delay")
    assert rival - own > 1
    assert minutes_in(page, "#saved") == pytest.approx(rival - own, abs=1)
    assert minutes_in(page, "#delay-first-come") == pytest.approx(rival, abs=0.5)


def test_an_overfull_station_is_said_and_its_board_shows_who_stands_there(page, tmp_path):
    """Three trains are seen at B, which has two tracks, and the line beyond is blocked."""
    runs = {f"t{n}": f"A 10:{n}0, B 10:{n}4-10:{n}5, C 10:{n}9" for n in range(3)}
    tiny = Tiny(tmp_path, runs, stations="B,2")
    inside = (
        Sighting(tiny.key(f"t{n}"), observed=(Moment(1, False, parse_clock(f"10:{n}4")),))
        for n in range(3)
    )
    bulletin = tiny.step("10:26", Sighted(1, tuple(inside)), blocked("10:00", "10:40", "BC"))
    write_report(tmp_path / "report.html", tiny.railway.legs, bulletin, [])
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("#warning")).to_contain_text("Overfull: Station B")
    find(page, "Station B")
    expect(page.locator("#board")).to_contain_text("2 tracks, from the stations table. 3 trains")
    expect(page.locator("#board .taken")).to_have_text(["t0", "t1"])
    expect(page.locator("#board .over")).to_have_text("t2")


def test_a_change_of_track_is_drawn_and_is_provisional_while_it_is_far_off(page, tmp_path):
    tiny = four_tracks(tmp_path)
    (line,) = tiny.step("09:39", CRAWLS).instructions
    write_report(tmp_path / "report.html", tiny.railway.legs, tiny.bulletin, [])
    page.goto((tmp_path / "report.html").as_uri())
    page.locator("#instruction-list .fold button").click()
    row = page.locator("#instruction-list .card")
    expect(row.locator(".detail")).to_contain_text("Provisional")
    row.locator(".show").click()
    expect(page.locator("svg text", has_text=f"{line.train} changes track")).to_be_visible()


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
        page.locator("#instruction-list .show").first.click()
        page.evaluate("new Promise(requestAnimationFrame)")
        for drawing in ("#map", "#diagram"):
            labels = page.locator(f"{drawing} text:visible")
            boxes = labels.evaluate_all("all => all.map((e) => e.getBoundingClientRect().toJSON())")
            assert len(boxes) > 8
            assert not [pair for pair in combinations(boxes, 2) if overlap(*pair)]
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.select_option("#area", "1")
    areas = {text[-1] for text in page.locator("#instruction-list .detail").all_inner_texts()}
    assert areas == {"1"}


def overlap(one, other):
    across = min(one["right"], other["right"]) - max(one["left"], other["left"])
    down = min(one["bottom"], other["bottom"]) - max(one["top"], other["top"])
    return across > 0 and down > 0
