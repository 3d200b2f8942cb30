"""A blockage's measures in a real `wissel up`, from the proposal to a replay."""

import jsonschema
from google.transit import gtfs_realtime_pb2 as realtime

from benchmarks.live_system import until
from tests import tiny_feed
from tests.gateway import child, send
from tests.system import up, wissel
from tests.turning_line import RUNS, SHUT

SKIPPED = realtime.TripUpdate.StopTimeUpdate.SKIPPED


def skipped_stops(system):
    """What passengers are told, as trips with the stops that they won't serve."""
    feed = realtime.FeedMessage.FromString(system.http("/gtfs-rt/trip-updates")[1])
    updates = (entity.trip_update for entity in feed.entity)
    stops = ((u.trip.trip_id, stop) for u in updates for stop in u.stop_time_update)
    return {(trip, stop.stop_id) for trip, stop in stops if stop.schedule_relationship == SKIPPED}


def statuses(plan):
    return {measure["status"] for measure in plan["measures"]}


def test_measures_are_proposed_accepted_kept_through_a_restart_undone_and_replayed(tmp_path):
    """Trains can turn at A, C and D, so the blockage of B-C takes B's service away too."""
    feed = tiny_feed.write_feed(tmp_path / "feed", RUNS)
    stations = tiny_feed.write_rows(tmp_path / "stations.csv", "station,tracks,turn", "C,4,yes")
    options = [f"--date={tiny_feed.DATE}", "--at=08:25", "--areas=1", f"--stations={stations}"]
    with up(feed, *options, f"--data-dir={tmp_path / 'data'}") as system:
        receipt = system.http("/api/v1/disturbances", "POST", SHUT | {"end": "11:00"})[1]
        assert receipt["lines_cut"] == ["IC Station A - Station D"]
        plan = system.plan(lambda plan: plan["measures"])
        (package,) = plan["packages"]
        components = system.http("/api/v1/openapi.json")[1]["components"]
        for name, answer in (("Measure", plan["measures"][0]), ("Package", package)):
            closed = {"additionalProperties": False, "components": components}
            jsonschema.validate(answer, components["schemas"][name] | closed)
        assert (statuses(plan), skipped_stops(system)) == ({"proposed"}, set())

        accepted = send(system, "decisions", {"verdict": "accept", "id": package["id"]})
        assert statuses(accepted) == {"accepted"}
        assert accepted["delay_min"] < plan["delay_min"]
        until(lambda: {("e1", "A"), ("e1", "B"), ("w1", "B"), ("w1", "A")} <= skipped_stops(system))

        child(system, "timetable").terminate()
        again = system.plan(lambda plan: plan["step"] > accepted["step"] and not plan["stale"])
        assert [m["id"] for m in again["measures"]] == [m["id"] for m in accepted["measures"]]
        assert statuses(again) == {"accepted"}

        assert "accepted" not in statuses(send(system, f"decisions/{package['id']}"))
        until(lambda: not skipped_stops(system))
    wissel("export", "--data-dir", tmp_path / "data", "--out", tmp_path / "run.wissel")
    assert "same as recorded" in wissel("replay", tmp_path / "run.wissel").stdout
