"""Services that die, stall and stand by. The tests share one system, and each mends it again."""

import shutil
import signal

import pytest

from benchmarks.chaos_checks import Witness, invalid_plans
from benchmarks.live_client import Client
from benchmarks.live_line import write_line, write_turning_stations
from benchmarks.live_system import Deployment, until
from tests.live import LATE, STANDING_CLOCK, deployed, logged, recording_in
from tests.system import wissel
from wissel.operation.journal import Closed

OPTIONS = (*STANDING_CLOCK, "--deadline=6")
# Each holds up a fast train in one area only.
WEST = {"train": "slow-E-0800", "station": "C", "delay_min": 12}
EAST = {"train": "slow-A-0800", "station": "C", "delay_min": 12}


def with_loops(folder):
    """The option that gives the line's stations room to overtake."""
    return f"--stations={write_turning_stations(folder / 'stations.csv')}"


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("system")
    with deployed(folder, with_loops(folder), *OPTIONS) as (system, client):
        yield system, client, Witness(client)


@pytest.fixture
def system(running):
    return running[0]


@pytest.fixture
def client(running):
    client = running[1]
    for standing in client.inputs().disturbances:
        client.plan_with(client.disturb(kind="withdrawn", id=standing.id))
    return client


def next_plan(client, reply):
    return client.plan(lambda plan: plan["inputs"] >= reply["inputs"])


@pytest.mark.parametrize("fault", ["dead", "stopped"])
def test_a_missing_controller_costs_only_its_own_area(system, client, fault):
    """Both ends of the line need a change of order. When it is back, a step follows unasked."""
    controller, coordinator = system.services["controller-1"], system.services["coordinator"]
    missed = coordinator.metric("wissel_missed_turns_total", area="1")
    controller.end() if fault == "dead" else controller.freeze()
    client.disturb(**WEST)
    reply = client.disturb(**EAST)
    partial = next_plan(client, reply)
    assert partial["areas_missing"] == ["1"] and partial["seconds"] < 6
    assert {line["area"] for line in partial["advice"]} == {"0"}
    assert coordinator.metric("wissel_missed_turns_total", area="1") > missed
    controller.start() if fault == "dead" else controller.thaw()
    assert client.plan_with(reply)["delay_min"] < partial["delay_min"]


def test_without_a_coordinator_the_orders_in_force_stand(system, client):
    system.services["coordinator"].end()
    reply = client.disturb(**LATE)
    plan = next_plan(client, reply)
    assert plan["areas_missing"] == ["0", "1"] and not plan["advice"] and plan["delay_min"] > 0
    system.services["coordinator"].start()
    assert client.plan_with(reply)["advice"]


def test_a_timetable_service_killed_within_a_step_finishes_it(system, client):
    """The step is held open by a stopped coordinator. The recorder is away meanwhile, too."""
    services, step = system.services, client.edition().bulletin.step
    assigned = []
    client.listen(client.bus.subjects.assign, lambda *message: assigned.append(message))
    services["recorder"].end()
    services["coordinator"].freeze()
    reply = client.disturb(**LATE)
    until(lambda: assigned)
    services["timetable"].end()
    services["coordinator"].thaw()
    services["timetable"].start()
    services["recorder"].start()
    assert client.plan_with(reply)["advice"]
    assert next_plan(client, reply)["step"] == step + 1
    assert logged(services["timetable"], "run resumed")


def test_standbys_take_over_from_stalled_services_which_then_stand_by(system, client):
    options = {
        "timetable": (system.folder / "feed", "--areas=2", with_loops(system.folder), *OPTIONS),
        "coordinator": (),
        "controller-0": ("--area=0",),
    }
    spares = [system.serve(f"{name}-spare", *own) for name, own in options.items()]
    firsts = [system.services[name] for name in options]
    until(lambda: all(spare.state() == "standby" for spare in spares))
    run = client.edition().run
    for first in firsts:
        first.freeze()
    plan = client.plan_with(client.disturb(**LATE))
    assert plan["run"] == run and plan["advice"]
    for first in firsts:
        first.thaw()
    until(lambda: all(first.state() == "standby" for first in firsts))
    assert all(spare.state() == "active" for spare in spares)
    assert len(client.plan_with(client.disturb(**WEST))["advice"]) == 2


def test_after_all_that_the_record_is_whole_and_replays(running, tmp_path):
    """SIGTERM ends each service with status 0, and the recorder only when it has caught up."""
    system, client, witness = running
    client.plan_with(client.disturb(**LATE | {"delay_min": 11}))
    for name in sorted(system.services, key=lambda name: not name.startswith("timetable")):
        assert system.services[name].end(signal.SIGTERM) == 0
        assert logged(system.services[name], "stopping")
    recording = recording_in(system.folder)
    steps = [entry.step for entry in recording.entries() if isinstance(entry, Closed)]
    assert steps == list(range(1, len(steps) + 1)) and steps[-1] >= client.heard[-1]["step"]
    assert witness.steps_with_two_plans(recording) == invalid_plans(recording) == 0
    wissel("export", "--data-dir", system.folder, "--out", tmp_path / "run.wissel")
    assert f"Steps: {len(steps)}." in wissel("replay", tmp_path / "run.wissel").stdout


def test_a_turn_that_overruns_costs_neither_the_deadline_nor_a_clean_stop(tmp_path):
    """The paper's model takes minutes for the whole bundled network."""
    options = ("--at=08:00", "--random-delays=1", "--strategy=global", "--solver=milp")
    with Deployment(tmp_path) as system, Client(system.url) as client:
        controller = system.serve("controller", "--area=0")
        coordinator = system.serve("coordinator")
        system.serve("timetable", *options, "--deadline=3")
        assert client.plan(bool)["areas_missing"] == ["0"]
        until(lambda: any(r["reason"] == "too slow" for r in logged(coordinator, "turn missed")))
        assert controller.state() == "active" and controller.end(signal.SIGTERM) == 0


def test_services_start_in_any_order_and_outlive_the_bus_and_its_streams(tmp_path):
    """The other tests start the timetable service last; here it is first, and the server late."""
    with Deployment(tmp_path) as system:
        (server,) = system.servers.values()
        server.end()
        timetable = system.serve("timetable", write_line(tmp_path / "feed"), "--areas=1", *OPTIONS)
        until(lambda: timetable.state() == "disconnected")
        assert timetable.get("/readyz")[0] == 503
        server.start()
        until(lambda: timetable.state() == "active")
        with Client(system.url) as client:
            reply = client.disturb(**LATE)
            system.serve("controller", "--area=0")
            system.serve("coordinator")
            assert client.plan_with(reply)["advice"]

            server.end()
            until(lambda: not any(one.get("/readyz")[0] == 200 for one in system.services.values()))
            shutil.rmtree(tmp_path / "nats-0")
            server.start()
            client.plan(lambda plan: plan["run"] != reply["run"])
            assert client.plan_with(client.disturb(**LATE))["advice"]
