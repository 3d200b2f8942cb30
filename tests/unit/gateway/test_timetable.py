"""What other systems get: absolute times, and one area's share."""

import json

import pytest
from aiohttp.test_utils import make_mocked_request

from tests.railway import OVERTAKE, Tiny, late
from wissel.bus.connection import Bus
from wissel.bus.messages import Edition
from wissel.bus.subjects import Subjects
from wissel.errors import InputError
from wissel.operation.journal import Clock
from wissel_services.gateway.api import Api
from wissel_services.gateway.follower import Current, Follower
from wissel_services.gateway.timetable import train_times


def test_each_train_has_its_times_with_their_date_and_offset(tmp_path):
    """`slow` follows `fast` by the headway. It doesn't arrive where it starts."""
    tiny = Tiny(tmp_path, OVERTAKE)
    bulletin = tiny.step("9:55", late("slow", "A", 5))
    trains = {each["train"]: each for each in train_times(tiny.railway.legs, bulletin.forecast)}
    assert trains["slow"]["calls"][0] == {
        "station": "A",
        "station_name": "Station A",
        "planned_arrival": None,
        "arrival": None,
        "arrival_delay_s": None,
        "planned_departure": "2024-05-14T10:00:00+02:00",
        "departure": "2024-05-14T10:09:00+02:00",
        "departure_delay_s": 540,
    }
    (advice,) = bulletin.summary()["advice"]
    assert advice["by_time"].startswith(f"2024-05-14T{advice['by']}")


def test_a_train_names_the_calls_that_are_cancelled(tmp_path):
    tiny = Tiny(tmp_path, OVERTAKE)
    news = (
        {"kind": "cancelled", "train": t, "station": s} for t, s in (("fast", "B"), ("slow", ""))
    )
    trains = train_times(tiny.railway.legs, tiny.step("9:55", *news).forecast)
    assert {t["train"]: ([c["station"] for c in t["calls"]], t["cancelled"]) for t in trains} == {
        "fast": (["A", "B"], ["C", "D"]),
        "slow": ([], ["A", "B"]),
    }


def test_an_area_has_the_trains_that_run_in_it(tmp_path):
    tiny = Tiny(tmp_path, OVERTAKE, areas="A,west B,west C,east D,east")
    forecast = tiny.step("9:55").forecast
    for area, trains in (("west", {"slow", "fast"}), ("east", {"fast"})):
        assert {t["train"] for t in train_times(tiny.railway.legs, forecast, area)} == trains


async def test_a_plan_for_one_area_has_only_that_areas_advice(tmp_path):
    """Its figures stay those of the whole network."""
    tiny = Tiny(tmp_path, OVERTAKE, areas="A,west B,west C,east D,east")
    bulletin = tiny.step("9:55", late("slow", "A", 5))
    follower = Follower(bus := Bus(Subjects(), "gateway"))
    edition = Edition(run="r", network="n", clock=Clock(0, 0), published=0, bulletin=bulletin)
    follower.latest = Current(edition, tiny.railway.legs)
    handler = next(r.handler for r in Api(bus, follower).routes() if r.path == "/api/v1/plan")

    async def plan(area):
        return json.loads((await handler(make_mocked_request("GET", f"/?area={area}"))).body)

    west, east, whole = await plan("West"), await plan("east"), await plan("")
    assert (len(whole["advice"]), west["advice"], east["advice"]) == (1, whole["advice"], [])
    assert east["delay_min"] == whole["delay_min"]
    with pytest.raises(InputError, match="area must be one of east, west"):
        await plan("north")
