"""Steps on tiny feeds whose answers can be worked by hand.

Unless a test says otherwise, trains can't run faster than planned, so sums stay simple.
"""

from msgspec import structs

from tests import tiny_feed
from wissel.clock import format_clock, parse_clock
from wissel.dmpc.method import Method
from wissel.formats.delays import parse_disturbance
from wissel.network.rules import Rules
from wissel.operation.settings import Settings
from wissel.simulation.dispatch import LocalDispatch

TIGHT = Rules(running_share=1.0)
OVERTAKE = {"slow": "A 10:00, B 10:10", "fast": "A 10:06, B 10:14-10:15, C 10:20, D 10:25"}
"""With `slow` 5 minutes late at A, letting `fast` go first pays."""
LINE = {
    "early": "A 09:00, B 09:05-09:06, C 09:11-09:12, D 09:17",
    "broken": "A 10:00, B 10:04 pass, C 10:08 pass, D 10:12",
    "express": "A 10:05, B 10:09 pass, C 10:13 pass, D 10:17-10:18, E 10:28",
}
"""`early` has the slow track. The other two share the fast one."""
FOUR = "A,B,4, B,C,4, C,D,4,"
CRAWLS = {"kind": "running", "train": "broken", "station": "A", "delay_min": 15, "id": "crawl"}


class Tiny:
    """A railway from `tiny_feed` runs, stepped by clock times."""

    def __init__(self, folder, runs, *, strategy="global", settings=None, **feed):
        self.network = tiny_feed.load(folder, runs, **feed).network
        usual = Settings(method=Method(strategy=strategy), rules=TIGHT)
        self.settings = structs.replace(usual, **(settings or {}))
        self.dispatch = LocalDispatch(self.network, self.settings)
        self.railway = self.dispatch.railway
        self.bulletin = None

    def entry(self, now, **columns):
        return self.railway.ledger.admit(parse_disturbance(columns), parse_clock(now))[0]

    def step(self, now, *news):
        """`news` are inputs, or disturbances' columns."""
        inputs = [self.entry(now, **item) if isinstance(item, dict) else item for item in news]
        self.bulletin = self.dispatch.step(parse_clock(now), inputs)
        return self.bulletin

    def key(self, trip):
        today = self.railway.legs.network.date
        trains = self.railway.legs.network.trains
        return next(train.key for train in trains if (train.trip_id, train.date) == (trip, today))

    def times(self, trip, *, advised=True, key=None):
        """The train's departures and arrivals in the last forecast, as `10:00 10:10 ...`."""
        forecast, legs = self.bulletin.forecast, self.railway.legs
        own = legs.train[forecast.events // 2] == legs.by_key[key or self.key(trip)]
        times = (forecast.times if advised else forecast.unadvised)[own]
        return " ".join(format_clock(time, seconds=bool(time % 60)) for time in times)


def four_tracks(folder, runs=LINE, *, stations="A,6,, D,6,,", settings=None, **more):
    settings = {"chooses_tracks": True, "keeps_instructions": True} | (settings or {})
    more = {"sections": FOUR} | more
    return Tiny(folder, runs, stations=stations, settings=settings, **more)


def late(train, station, minutes, **more):
    return {"train": train, "station": station, "delay_min": minutes} | more


def blocked(start, end, between="AB", **more):
    ends = {"from": between[0], "to": between[1]}
    return {"kind": "blocked", "start": start, "end": end} | ends | more
