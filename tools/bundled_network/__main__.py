"""Rebuilds the bundled feed and its tables in place."""

from pathlib import Path

from tools.bundled_network.day import connections, day_trips
from tools.bundled_network.gtfs import write_feed, write_sections, write_stations
from tools.bundled_network.line_plan import read_line_plan
from tools.bundled_network.pattern import find_pattern
from tools.bundled_network.rules import all_rules, changes
from tools.bundled_network.services import time_services
from wissel.bundled import FEED, SECTIONS, STATIONS


def build(feed: Path, sections: Path, stations: Path) -> None:
    plan = read_line_plan()
    services = time_services(plan)
    trips = day_trips(services, find_pattern(services, all_rules(plan, services)))
    write_feed(feed, plan, trips, connections(trips, changes(plan, services)))
    write_sections(sections, plan)
    write_stations(stations, plan)


if __name__ == "__main__":
    print("Searching for a timetable without conflicts...", flush=True)
    build(FEED, SECTIONS, STATIONS)
    print(f"Wrote {FEED}, {SECTIONS} and {STATIONS}")
