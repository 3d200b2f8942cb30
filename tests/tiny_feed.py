"""Tiny GTFS feeds written from one line a trip, and the rules that every network obeys."""

import datetime as dt
import itertools

from wissel.clock import format_clock
from wissel.formats.feed import load_feed

DATE = dt.date(2024, 5, 14)  # a Tuesday
LINE = {name: (10 * index, 0) for index, name in enumerate("ABCDEF")}
"""Stations by their kilometres east and north: a straight line."""
STOP_TIMES = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type"
CALENDAR = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date"
EVERY_DAY = f"{CALENDAR}\nday,1,1,1,1,1,1,1,20240101,20241231"


def write_feed(folder, runs, *, places=LINE, **files):
    """`runs` maps trip ids to calls such as `A 8:00, B 8:10-8:12, C 8:15 pass, D, E 8:30`.

    Any file can be given in full instead, by its name without `.txt`; None leaves it out.
    """
    stops = [
        f"{name},Station {name}," + (f"{52 + at[1] / 111.2},{5 + at[0] / 68.46}" if at else ",")
        for name, at in places.items()
    ]
    stop_times = [
        _stop_time(trip, number, *call.split())
        for trip, calls in runs.items()
        for number, call in enumerate(calls.split(","), start=1)
    ]
    usual = {
        "agency": "agency_name,agency_timezone\nRail,Europe/Amsterdam",
        "routes": "route_id,route_short_name,route_type\nrail,IC,2",
        "calendar_dates": f"service_id,date,exception_type\nday,{DATE:%Y%m%d},1",
        "trips": named_trips(**{trip: f"{trip}," for trip in runs}),
        "stops": "\n".join(["stop_id,stop_name,stop_lat,stop_lon", *stops]),
        "stop_times": "\n".join([STOP_TIMES, *stop_times]),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in (usual | files).items():
        if text is not None:
            (folder / f"{name}.txt").write_text(text + "\n", encoding="utf-8")
    return folder


def _stop_time(trip, number, stop, times="", passes=""):
    clocks = [f"{time}:00" if time else "" for time in times.split("-")]
    return f"{trip},{clocks[0]},{clocks[-1]},{stop},{number}," + ("1,1" if passes else "0,0")


def load(
    folder, runs, *, date=DATE, sections=None, areas=None, stations=None, options=None, **files
):
    """Write a feed and load it. `sections`, `stations` and `areas` hold a table's rows.

    `areas` may be a number. `options` has any further feed options.
    """
    feed = write_feed(folder / "feed", runs, **files)
    if sections is not None:
        sections = write_rows(folder / "sections.csv", "from,to,tracks,headway_s", sections)
    if isinstance(areas, str):
        areas = write_rows(folder / "areas.csv", "station,area", areas)
    if stations is not None:
        stations = write_rows(folder / "stations.csv", "station,tracks,turn,crossover", stations)
    tables = {"sections": sections, "stations": stations, "areas": areas}
    return load_feed(feed, date=date, **tables | (options or {}))


def write_rows(path, header, rows):
    path.write_text("\n".join([header, *rows.split()]) + "\n", encoding="utf-8")
    return path


def named_trips(**trips):
    """trips.txt from `trip_id="number"` or `trip_id="number,block"`."""
    rows = (f"{trip},rail,day,{rest}" for trip, rest in trips.items())
    return "\n".join(["trip_id,route_id,service_id,trip_short_name,block_id", *rows])


def train(network, trip):
    return next(t for t in network.trains if t.trip_id == trip and t.date == network.date)


def times(network, trip):
    """A train's stops, written as `write_feed` takes them."""

    def written(call):
        clocks = dict.fromkeys((call.arrival, call.departure))
        text = "-".join(format_clock(time, seconds=time % 60 != 0) for time in clocks)
        return f"{network.stations[call.station].id} {text}"

    return ", ".join(written(call) for call in train(network, trip).calls if call.stops)


def route(network, trip):
    return "".join(network.stations[call.station].id for call in train(network, trip).calls)


def by_name(network, field="tracks"):
    """A field of each section, by its two stations' ids."""
    ids = [station.id for station in network.stations]
    return {ids[s.a] + ids[s.b]: getattr(s, field) for s in network.sections}


def reordering(network):
    return "".join(station.id for station in network.stations if station.reorders)


def check_network(network):
    """Assert what the model relies on."""
    assert len({train.key for train in network.trains}) == len(network.trains)
    for train in network.trains:
        _check_train(network, train)
    for link in network.links:
        arrival = network.trains[link.from_train].calls[link.from_call].arrival
        assert arrival <= network.trains[link.to_train].calls[link.to_call].departure
    for coupling in network.couplings:
        one = _leg(network.trains[coupling.train], coupling.leg)
        assert one == _leg(network.trains[coupling.other_train], coupling.other_leg)
    meeting = [[] for _ in network.stations]
    for section in network.sections:
        meeting[section.a].append((section.area, section.tracks))
        meeting[section.b].append((section.area, section.tracks))
    for station, sections in zip(network.stations, meeting, strict=True):
        assert station.reorders or (len(sections) == 2 and sections[0] == sections[1])
    assert {section.area for section in network.sections} == set(range(len(network.areas)))
    _check_orders(network)


def _leg(train, leg):
    start, end = train.calls[leg : leg + 2]
    return train.sections[leg], train.tracks[leg], start.station, start.departure, end.arrival


def _check_train(network, train):
    moments = [time for call in train.calls for time in (call.arrival, call.departure)]
    assert moments == sorted(moments)
    legs = zip(itertools.pairwise(train.calls), train.sections, train.tracks, strict=True)
    for (start, end), index, track in legs:
        section = network.sections[index]
        assert {start.station, end.station} == {section.a, section.b}
        assert 0 <= track < section.tracks
    assert all(network.stations[train.calls[end].station].reorders for end in (0, -1))


def _check_orders(network):
    """Two trains on one track have the same order on both sides of a station that can't reorder."""
    visits = {}
    for train in network.trains:
        for index, call in enumerate(train.calls):
            if not network.stations[call.station].reorders:
                sides = _leg(train, index - 1), _leg(train, index)
                assert sides[0][0] != sides[1][0]
                visits.setdefault(call.station, []).append(sorted(sides))
    for calls in visits.values():
        calls.sort(key=lambda sides: sides[0][3:])
        for index, one in enumerate(calls):
            for other in calls[index + 1 : index + 8]:
                pairs = list(zip(one, other, strict=True))
                if all(a[:2] == b[:2] for a, b in pairs):
                    orders = {a[3:] < b[3:] for a, b in pairs if a[3:] != b[3:]}
                    assert len(orders) < 2, (one, other)
