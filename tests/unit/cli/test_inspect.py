"""`wissel inspect` shows what was read and inferred."""

import json

from click.testing import CliRunner

from tests.tiny_feed import write_feed
from wissel_services.cli.main import main

RUNS = {"1": "A 8:00, B 8:10, C 8:20", "2": "C 9:00, A 9:15", "bad": "A 8:00"}


def inspect(*arguments):
    return CliRunner().invoke(main, ["inspect", *map(str, arguments)])


def test_json_holds_the_promised_fields_and_nothing_else_is_printed(tmp_path):
    """Also when tables are written."""
    result = inspect(write_feed(tmp_path / "feed", RUNS), "--json", "--write-tables", tmp_path)
    facts = json.loads(result.stdout)
    fields = ("date", "trips", "trips_skipped", "stations", "sections")
    assert [facts[field] for field in fields] == ["2024-05-14", 2, 1, 3, 2]
    assert facts["warnings"][0].startswith("trip bad is skipped")
    assert (tmp_path / "sections.csv").read_text().splitlines()[
        1
    ] == "A,B,2,,Station A,Station B,assumed"


def test_the_text_says_which_date_and_what_was_skipped(tmp_path):
    """For a reader."""
    text = inspect(write_feed(tmp_path, RUNS)).stdout
    assert text.startswith("Service day 2024-05-14: the feed's busiest")
    assert "2 read, 1 skipped" in text
    assert "Warning: trip bad is skipped" in text
    assert "Note: Tracks are assumed on 2 of 2 sections" in text


def test_left_out_trips_are_counted_and_the_option_takes_them_in(tmp_path):
    """The option is also a variable, here as `wissel up` sets it."""
    routes = "route_id,route_type\nrail,2\ntram,0"
    trips = "trip_id,route_id,service_id\n1,rail,day\n2,tram,day"
    feed = write_feed(tmp_path, RUNS, routes=routes, trips=trips)
    assert json.loads(inspect(feed, "--json").stdout)["trips_left_out"] == {"0": 1}
    taken = CliRunner().invoke(main, ["inspect", str(feed)], env={"WISSEL_ROUTE_TYPES": "(0, 400)"})
    assert "2 read" in taken.stdout
    assert "'tram' is not a route type" in inspect(feed, "--route-types", "tram").stderr


def test_a_date_without_service_is_bad_input(tmp_path):
    """Exit status 2, with the dates that the feed has."""
    result = inspect(write_feed(tmp_path, RUNS), "--date", "2024-05-15")
    assert result.exit_code == 2
    assert "it covers only 2024-05-14" in result.stderr
