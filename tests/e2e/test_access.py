"""The whole system, each role under its own user, over TLS."""

import secrets

import pytest

from benchmarks.live_system import until
from tests.secured import secured_server
from tests.system import http, wissel, wissel_json
from wissel.recording import read_recording
from wissel_services.launch.server import free_port

AREAS = 2
SCENARIO = ("--at=11:00", "--random-delays=1", f"--areas={AREAS}", "--horizon=30")
TOKEN = secrets.token_hex(16)


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    with secured_server(tmp_path_factory.mktemp("access"), AREAS, tls=True) as bus:
        port = free_port()
        timetable = bus.serve("timetable", "timetable", *SCENARIO)
        bus.serve("coordinator", "coordinator")
        for area in range(AREAS):
            bus.serve(f"controller-{area}", "controller", f"--area={area}")
        bus.serve("recorder", "recorder", f"--data-dir={bus.folder}")
        bus.serve("gateway", "gateway", f"--port={port}", env={"WISSEL_TOKEN": TOKEN})
        yield bus, f"http://127.0.0.1:{port}/api/v1", timetable


def full_plan(api, after=0):
    def served():
        status, plan = http(f"{api}/plan")
        return status == 200 and plan["step"] > after and not plan["areas_missing"] and plan

    return until(served, 180)


def assert_nothing_refused(bus):
    assert "violation" not in bus.logs().lower()


def test_a_live_run_recovers_and_replays_under_its_permissions(system):
    """Every role does all of its work, and no secret reaches a log or the recording."""
    bus, api, timetable = system
    plan = full_plan(api)
    advice = plan["advice"][0]
    late = {"train": advice["first"], "station": advice["route"][0]}
    options = [f"--{column}={value}" for column, value in late.items()]
    wissel("disturb", *options, "--delay-min=9", "--id=bus", env=bus.env("publisher"))
    bearer = {"Authorization": f"Bearer {TOKEN}"}
    status, _ = http(f"{api}/disturbances", "POST", late | {"delay_min": 11, "id": "web"}, bearer)
    assert status == 202
    plan = full_plan(api, plan["step"])

    timetable.terminate()
    timetable.wait()
    (bus.folder / "timetable.log").rename(bus.folder / "first-timetable.log")
    bus.serve("timetable", "timetable", *SCENARIO)
    until(lambda: "run resumed" in bus.logs())
    full_plan(api, plan["step"])
    assert {"bus", "web"} <= {row["id"] for row in http(f"{api}/disturbances")[1]}

    recording = bus.folder / "run.wissel"
    export = ("export", "--data-dir", bus.folder, "--out", recording)
    until(lambda: wissel_json(*export)["steps"] > plan["step"])
    assert wissel_json("replay", recording, env=bus.env("replay"))["same"]

    assert_nothing_refused(bus)
    kept = bus.logs() + repr(read_recording(recording).entries)
    passwords = [bus.password(path.stem) for path in bus.folder.glob("*.password")]
    assert len(passwords) == 7 + AREAS
    assert not [secret for secret in (TOKEN, *passwords) if secret in kept]


def test_the_replay_user_can_plan_over_the_bus(system):
    """It gets the plan that one process makes."""
    bus, api, _ = system
    full_plan(api)
    remote = wissel_json("plan", *SCENARIO, "--bus", env=bus.env("replay"))
    assert remote["advice"] == wissel_json("plan", *SCENARIO)["advice"] != []
    assert_nothing_refused(bus)


def test_a_client_needs_the_authority_and_a_certificate(system):
    """A password alone doesn't open a server that was given `--tls-ca`."""
    bus, _, _ = system
    for missing in bus.tls:
        env = {name: value for name, value in bus.env("publisher").items() if name != missing}
        result = wissel("disturb", "--train=1", "--station=A", "--delay-min=1", env=env, status=1)
        assert "can't reach NATS" in result.stderr
