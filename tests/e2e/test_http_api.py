"""The gateway's public routes, against a real `wissel up`."""

import http.client
import json
from contextlib import closing

import jsonschema
import pytest
from google.transit import gtfs_realtime_pb2 as realtime

from benchmarks.live_system import until
from tests.gateway import LATE, child, clear, gateway, send, tiny_up
from tests.system import wissel

HOLD = {"verdict": "hold", "train": "fast", "feeder": "back", "station": "B"}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with tiny_up(tmp_path_factory.mktemp("api")) as system:
        yield system


@pytest.fixture
def system(running):
    yield running
    clear(running)


def raw(system, method, path, body=None, headers=None):
    with closing(http.client.HTTPConnection(system.url.removeprefix("http://"))) as connection:
        connection.request(method, path, body, headers or {})
        response = connection.getresponse()
        return response.status, json.loads(response.read())


def test_answers_are_as_the_openapi_document_says(system):
    """Each answer fits its schema, and has no key that the schema lacks."""
    components = system.http("/api/v1/openapi.json")[1]["components"]
    receipt = system.http("/api/v1/disturbances", "POST", LATE | {"cause": "ice"})[1]
    assert receipt["warnings"] == ["the key 'cause' is ignored"]
    advice = system.plan(lambda plan: plan["advice"])["advice"][0]
    timetable = system.http("/api/v1/timetable?area=0")[1]
    assert timetable["at_time"].startswith("2024-05-14T09:4")
    answers = {
        "Timetable": timetable,
        "Train": timetable["trains"][0],
        "Call": timetable["trains"][0]["calls"][0],
        "Receipt": receipt,
        "Advice": advice,
        "Instruction": system.plan(lambda plan: plan["instructions"])["instructions"][0],
        "Plan": send(system, "decisions", {"verdict": "accept", "id": advice["id"]}),
        "Decision": system.http("/api/v1/decisions")[1][0],
        "Disturbance": system.http("/api/v1/disturbances")[1][0],
        "Refusal": system.http("/nowhere")[1],
        "Readiness": system.http("/readyz")[1],
    }
    for name, answer in answers.items():
        closed = {"additionalProperties": False, "components": components}
        jsonschema.validate(answer, components["schemas"][name] | closed)


def test_a_disturbance_is_added_revised_and_withdrawn(system):
    """An id may hold any character, and sending the same again changes nothing."""
    late = LATE | {"id": "desk/1 ü?"}
    first = send(system, "disturbances", late)
    assert system.http("/api/v1/disturbances", "POST", late)[1]["changed"] is False
    assert send(system, "disturbances", late | {"delay_min": 20})["delay_min"] > first["delay_min"]
    assert system.http("/api/v1/disturbances")[1] == [late | {"kind": "late", "delay_min": 20}]
    assert send(system, "disturbances/desk%2F1%20%C3%BC%3F")["delay_min"] == 0
    assert system.http("/api/v1/disturbances") == (200, [])
    assert system.http("/api/v1/disturbances/unheard-of", "DELETE")[0] == 404


def test_an_instruction_is_priced_rejected_and_undone_by_its_id(system):
    plan = send(system, "disturbances", LATE)
    [instruction] = plan["instructions"]
    reject = {"verdict": "reject", "id": instruction["id"]}
    reply = system.http("/api/v1/decisions", "POST", reject | {"preview": True})[1]
    assert (reply["changed"], system.http("/api/v1/decisions")[1]) == (False, [])
    added = send(system, "decisions", reject)["delay_min"] - plan["delay_min"]
    assert reply["price"]["delay_min"] == round(added, 1) > 0
    assert send(system, f"decisions/{instruction['id']}")["instructions"] == [instruction]
    status, refusal = system.http("/api/v1/decisions", "POST", reject | {"verdict": "ignored"})
    assert (status, refusal["field"]) == (422, "id")


def test_rejected_advice_leaves_the_plan_until_it_is_undone(system):
    """The dispatcher has the last word through the API too."""
    plan = send(system, "disturbances", LATE)
    [advice] = plan["advice"]
    rejected = send(system, "decisions", {"verdict": "reject", "id": advice["id"]})
    assert (rejected["advice"], rejected["delay_min"]) == ([], plan["delay_without_control_min"])
    assert send(system, f"decisions/{advice['id']}")["delay_min"] == plan["delay_min"]
    undo = {"verdict": "undo", "id": advice["id"], "desk": 1}
    assert system.http("/api/v1/decisions", "POST", undo)[1]["warnings"] == [
        "the key 'desk' is ignored"
    ]


def test_the_plan_is_served_as_trip_updates(system):
    """The late train has its delay, and the cancelled one is marked."""
    send(system, "disturbances", LATE | {"delay_min": 20})
    send(system, "disturbances", {"kind": "cancelled", "train": "fast"})
    message = realtime.FeedMessage.FromString(system.http("/gtfs-rt/trip-updates")[1])
    updates = {entity.trip_update.trip.trip_id: entity.trip_update for entity in message.entity}
    assert updates["slow"].stop_time_update[0].departure.delay == 1200
    assert updates["fast"].trip.schedule_relationship == realtime.TripDescriptor.CANCELED


@pytest.mark.parametrize(
    ("path", "body", "status", "field"),
    [
        ("disturbances", b"", 400, None),
        ("disturbances", b"[1]", 400, None),
        ("disturbances", b"\xff\xfe\xfd", 400, None),
        ("disturbances", b"[" * 5000, 400, None),
        ("disturbances", b" " * 20_000, 413, None),
        ("disturbances", json.dumps(LATE | {"station": "Atlantis"}), 422, "station"),
        ("disturbances", json.dumps(LATE | {"delay_min": float("nan")}), 422, "delay_min"),
        ("disturbances", json.dumps(LATE | {"train": {"a": [1]}}), 422, "train"),
        ("disturbances", json.dumps(LATE | {"train": "\ud800"}), 422, "train"),
        ("decisions", '{"verdict": "accept", "id": "none"}', 422, "id"),
        ("decisions", '{"verdict": "hold", "train": "fast"}', 422, "feeder"),
        ("decisions", '{"verdict": 1}', 422, None),
        ("decisions", json.dumps(HOLD | {"train": "\ud800"}), 422, "train"),
        ("decisions", json.dumps(HOLD | {"station": "x" * 16_300}), 422, "station"),
    ],
    ids=lambda value: ascii(value)[-24:],
)
def test_bad_input_is_refused_with_its_cause(system, path, body, status, field):
    """Never a 500, and never a retry that can't succeed."""
    given, refusal = raw(system, "POST", f"/api/v1/{path}", body)
    assert (given, refusal["field"], refusal["retry"]) == (status, field, False)
    assert refusal["error"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Content-Type": "application/x-www-form-urlencoded"}, 202),
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, 202),
        ({"Origin": "https://proxy.example", "Sec-Fetch-Site": "same-origin"}, 202),
        ({"Origin": "https://elsewhere.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "localhost:1", "Origin": "http://localhost:2"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Host": "elsewhere.example", "Origin": "http://elsewhere.example"}, 403),
        ({"Host": "[::1"}, 403),
    ],
)
def test_writes_come_only_from_programs_and_the_gateways_own_page(system, headers, status):
    """What is refused isn't stored."""
    assert raw(system, "POST", "/api/v1/disturbances", json.dumps(LATE), headers)[0] == status
    assert len(system.http("/api/v1/disturbances")[1]) == (status == 202)


def test_with_a_token_writes_need_it_and_no_log_shows_it(system):
    """Reads stay open, under any host name."""
    with gateway(system, token="s3cret") as guarded:
        for given in ("", "Bearer", "Bearer s3cre", "Basic s3cret", "Bearer é"):
            headers = {"Authorization": given}
            assert guarded.http("/api/v1/disturbances", "POST", LATE, headers)[0] == 401
            assert guarded.http("/api/v1/decisions/x", "DELETE", None, headers)[0] == 401
        assert guarded.http("/api/v1/disturbances", headers={"Host": "rail.example"}) == (200, [])
        right = {"Authorization": "Bearer s3cret"}
        assert guarded.http("/api/v1/disturbances", "POST", LATE, right)[0] == 202
        # The HTTP parser's own complaint quotes the line that it can't read.
        with closing(http.client.HTTPConnection(guarded.url[7:])) as connection:
            connection.request("GET", "/", headers={"Authorization": "Bearer s3cret\x01"})
            assert connection.getresponse().status == 400
        guarded.process.terminate()
        assert "s3cret" not in guarded.process.stderr.read()
        assert guarded.process.wait() == 0


def test_another_address_needs_a_token():
    """The refusal comes before anything listens or connects."""
    result = wissel(
        "serve", "gateway", "--host=0.0.0.0", "--port=0", "--nats=nats://127.0.0.1:1", status=2
    )
    assert "WISSEL_TOKEN" in result.stderr


def test_the_gateway_outlives_the_server(system):
    """It goes on serving its plan, and takes writes again once `up` has restarted the server."""
    before = send(system, "disturbances", LATE)
    child(system, "-c").kill()
    assert system.plan()["delay_min"] == before["delay_min"]
    cancelled = {"kind": "cancelled", "train": "back"}
    until(lambda: system.http("/api/v1/disturbances", "POST", cancelled)[0] == 202)
    after = system.plan(lambda plan: plan["inputs"] > before["inputs"] and not plan["stale"])
    assert after["run"] == before["run"]
