"""Disturbances and stray messages, sent to one running system."""

import asyncio
import json
import re
import subprocess
import sys
from pathlib import Path

import msgpack
import nats
import pytest
from msgspec import structs

from benchmarks.live_system import until
from tests.live import LATE, STANDING_CLOCK, deployed, logged, recording_in, snapshot
from tests.system import wissel, wissel_json
from wissel.bus import plain, streams
from wissel.bus.messages import Report
from wissel.bus.signals import Rejected
from wissel.bus.subjects import REJECTED_STREAM, Subjects
from wissel.formats.codec import decode, encode
from wissel.operation.journal import Closed
from wissel_services.timetable.intake import BURST

LIVE = Subjects()


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with deployed(tmp_path_factory.mktemp("system"), *STANDING_CLOCK, "--deadline=30") as both:
        yield both


@pytest.fixture
def system(running):
    return running[0]


@pytest.fixture
def client(running):
    """Each test leaves the railway on time."""
    client = running[1]
    yield client
    for standing in client.inputs().disturbances:
        client.plan_with(client.disturb(kind="withdrawn", id=standing.id))


def ask(system, *messages):
    """The replies that a stock NATS client gets, with all requests under way at once."""

    async def requests():
        connection = await nats.connect(system.url)
        asking = (connection.request(LIVE.disturb, data, timeout=120) for data in messages)
        replies = await asyncio.gather(*asking)
        await connection.close()
        return [reply.data for reply in replies]

    return asyncio.run(requests())


def test_a_disturbance_is_planned_revised_and_withdrawn(client):
    """Each change starts a step at once; a repeat changes nothing."""
    first = client.disturb(**LATE)
    plan = client.plan_with(first)
    assert [(line["first"], line["second"]) for line in plan["advice"]] == [
        ("fast-A-0800", "slow-A-0800")
    ]
    assert plan["delay_min"] < plan["delay_without_control_min"]
    assert client.disturb(**LATE) == first | {"changed": False}
    revised = client.plan_with(client.disturb(**LATE | {"id": first["id"], "delay_min": 2}))
    assert 0 < revised["delay_min"] < plan["delay_min"] and not revised["advice"]
    withdrawn = client.plan_with(client.disturb(kind="withdrawn", id=first["id"]))
    assert (withdrawn["delay_min"], withdrawn["step"]) == (0, plan["step"] + 2)


def test_an_older_revision_that_arrives_late_is_ignored(client):
    client.disturb(**LATE, id="order", revision=2)
    assert not client.disturb(**LATE | {"delay_min": 1}, id="order", revision=1)["changed"]
    assert [one.delay_min for one in client.inputs().disturbances] == [12]


def test_a_decision_binds_until_it_is_undone(client):
    advised = client.plan_with(client.disturb(**LATE))
    key = advised["advice"][0]["id"]
    rejected = client.plan_with(client.decide(verdict="reject", id=key))
    assert rejected["delay_min"] > advised["delay_min"]
    assert not client.decide(verdict="reject", id=key)["changed"]
    assert client.decide(verdict="accept", id="none")["field"] == "id"
    undone = client.plan_with(client.decide(verdict="undo", id=key))
    assert undone["delay_min"] == advised["delay_min"]


@pytest.mark.parametrize("codec", [json, msgpack])
def test_any_client_is_answered_in_its_own_encoding(system, client, codec):
    def reply(message):
        data = codec.dumps(message)
        return codec.loads(ask(system, data.encode() if codec is json else data)[0])

    assert client.plan_with(reply(LATE))["delay_min"] > 0
    for column, value in [
        ("train", "no such train"),
        ("delay_min", -1),
        ("delay_min", float("nan")),
        ("delay_min", float("inf")),
        ("delay_min", 1441),
        ("station", ["A"]),
    ]:
        refusal = reply(LATE | {column: value})
        assert (refusal["accepted"], refusal["field"], refusal["retry"]) == (False, column, False)
    assert "at most 16384 bytes" in reply(LATE | {"remark": "x" * 20_000})["error"]


def test_the_documented_publisher_works(system, client):
    page = (Path(__file__).parents[3] / "docs" / "protocol.md").read_text()
    code = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    assert len(code.splitlines()) <= 10
    command = [sys.executable, "-c", code, system.url, "slow-E-0800", "E"]
    assert "'accepted': True" in subprocess.check_output(command, text=True)
    assert [one.train for one in client.inputs().disturbances] == ["slow-E-0800"]


def test_the_example_publisher_prints_the_advice_or_the_refusal(system, client):
    command = [sys.executable, Path(__file__).parents[3] / "examples/publisher.py", system.url]
    printed = subprocess.check_output([*command, *map(str, LATE.values())], text=True)
    assert "fast-A-0800 goes before" in printed
    refused = subprocess.run([*command, "ghost", "A", "1"], capture_output=True, text=True)
    assert refused.returncode == 1 and "ghost" in refused.stderr


def test_the_command_sends_one_disturbance(system, client):
    options = ["--kind=blocked", "--from=A", "--to=B", "--start=08:10", "--end=08:20"]
    (reply,) = wissel_json("disturb", "--nats", system.url, *options)["replies"]
    assert client.plan_with(reply)["delay_min"] > 0


def test_the_command_sends_a_table_and_names_the_refused_line(system, client, tmp_path):
    """The rows after a refused one are still sent."""
    table = tmp_path / "delays.csv"
    table.write_text("train;station;delay_min\nghost;A;3\nfast-E-0800;C;2,5\nfast-E-0800;C;2,5\n")
    result = wissel("disturb", table, "--nats", system.url, status=2)
    assert "line 2" in result.stderr and "ghost" in result.stderr
    assert "line 3: accepted" in result.stdout and "line 4: known already" in result.stdout
    assert [one.delay_min for one in client.inputs().disturbances] == [2.5]


def test_the_command_sends_a_snapshot_of_the_present(system, client, tmp_path):
    """It is larger than a frame. A repeat changes nothing, and a stale one is refused."""
    file, now = tmp_path / "live.pb", int(client.edition().clock.time)
    ghosts = snapshot(now, "ghost" * 2000, "A", 60) * 30
    file.write_bytes(ghosts + snapshot(now, "slow-A-0900", "A", 720))
    (reply,) = wissel_json("disturb", file, "--nats", system.url)["replies"]
    assert (reply["trips"], reply["unknown_trips"]) == (1, 30)
    assert client.plan_with(reply)["delay_min"] > 0
    assert "known already" in wissel("disturb", file, "--nats", system.url).stdout

    file.write_bytes(snapshot(now - 3600, "slow-A-0900", "A", 60))
    assert "60 minutes off" in wissel("disturb", file, "--nats", system.url, status=2).stderr

    on_time = snapshot(now + 1, "slow-A-0900", "A", 0)
    reply = client.run(plain.submit(client.bus, LIVE.trip_updates, on_time))
    assert client.plan_with(reply)["delay_min"] == 0
    assert not client.run(plain.submit(client.bus, LIVE.trip_updates, b"<html>"))["accepted"]


def test_a_burst_is_stored_whole_in_few_steps(system, client):
    before = client.edition().bulletin
    burst = [LATE | {"id": "burst", "revision": n, "delay_min": n / 50} for n in range(1, 301)]
    replies = [json.loads(r) for r in ask(system, *(json.dumps(m).encode() for m in burst))]
    assert [reply["inputs"] - before.inputs for reply in replies] == list(range(1, 301))
    assert client.plan_with(replies[-1])["step"] - before.step < 100


def test_malformed_messages_are_counted_set_aside_and_survived(system, client):
    subjects = {
        "timetable": [LIVE.disturb, LIVE.decide, LIVE.ask_bulletin, LIVE.ask_inputs],
        "coordinator": [LIVE.assign, LIVE.orders("0")],
        "controller-0": [LIVE.part("0"), LIVE.turn("0"), LIVE.boundary("1", "0")],
    }
    subjects["timetable"].append(LIVE.health("coordinator"))
    junk = [b"", b"\xc1", b"[1]", msgpack.packb([{"v": 1}]), encode(Rejected("a", "b", b""))[:-1]]

    def counted(name):
        return system.services[name].metric("wissel_rejections_total", reason="malformed")

    for name, own in subjects.items():
        expected = counted(name) + len(own) * len(junk)
        for subject in own:
            for data in junk:
                client.run(client.bus.send(subject, data))
        until(lambda name=name, expected=expected: counted(name) == expected)

    async def set_aside():
        kept = streams.read(client.bus, REJECTED_STREAM, LIVE.rejected())
        return {decode(data, Rejected).subject async for _, data in kept}

    until(lambda: client.run(set_aside()) == {s for own in subjects.values() for s in own})
    assert client.plan_with(client.disturb(**LATE))["advice"]


def test_late_and_repeated_messages_change_no_plan(system, client):
    """All that was said in earlier steps is said again, backwards, during a new one."""
    said = []
    for subject in (
        LIVE.part(),
        LIVE.assign,
        LIVE.turn(),
        LIVE.orders(),
        LIVE.boundary(None, None),
    ):
        client.listen(subject, lambda data, subject: said.append((subject, data)))
    clean = client.plan_with(client.disturb(**LATE, id="echo"))
    client.plan_with(client.disturb(kind="withdrawn", id="echo"))
    old = said[::-1]
    assert {subject.split(".")[2] for subject, _ in old} == {
        "part", "assign", "turn", "orders", "boundary"
    }  # fmt: skip
    subject, data = next(message for message in old if message[0] == LIVE.orders("0"))
    old.append((subject, encode(structs.replace(decode(data, Report), orders=None))))
    client.run(client.bus.send(LIVE.disturb, json.dumps(LATE | {"id": "echo"}).encode()))
    for message in old * 3:
        client.run(client.bus.send(*message))
    again = client.plan(lambda plan: plan["inputs"] == clean["inputs"] + 2)
    for key in ("delay_min", "advice", "areas_missing"):
        assert again[key] == clean[key]


def test_a_stray_journal_entry_is_survived(system, client):
    """The service can no longer write, reads the journal again and goes on with the same run."""
    run = client.edition().run
    for stray in (b"junk", *recording_in(system.folder).journal[:3]):
        client.run(client.bus.jetstream.publish(LIVE.journal, stray))
    plan = client.plan_with(client.disturb(**LATE))
    assert plan["run"] == run and plan["advice"]

    def recorded():
        return [e.step for e in recording_in(system.folder).entries() if isinstance(e, Closed)]

    until(lambda: plan["step"] in recorded())
    assert recorded()[: plan["step"]] == list(range(1, plan["step"] + 1))


def test_metrics_and_logs_tell_of_the_work(system, client):
    plan = client.plan_with(client.disturb(**LATE))
    timetable, saved = system.services["timetable"], plan["delay_without_control_min"]
    assert timetable.metric("wissel_step_seconds_count") == plan["step"]
    assert timetable.metric("wissel_delay_saved_seconds") == round((saved - plan["delay_min"]) * 60)
    assert system.services["coordinator"].metric("wissel_rounds_sum") >= plan["step"]
    assert system.services["controller-1"].metric("wissel_turn_seconds_count", area="1") > 0
    assert logged(timetable, "step")[-1]["step"] == plan["step"]
    assert timetable.get("/healthz")[0] == 200
    assert timetable.metric("wissel_ready", role="timetable") == 1
    shown = "".join(service.get("/metrics")[1] for service in system.services.values())
    for counter in ('steps_total{result="failed"}', 'failed_turns_total{area="1"}'):
        assert f"wissel_{counter} 0.0" in shown
    rules = (Path(__file__).parents[3] / "deploy" / "alerts.yaml").read_text()
    assert {name for name in re.findall(r"wissel_\w+", rules) if f"\n{name}" not in shown} == set()


def test_beyond_the_rate_limit_the_sender_is_told_to_retry(system, client):
    """Ever more copies, since the allowance grows while they are handled."""

    def refusals():
        replies = map(json.loads, ask(system, *[json.dumps(LATE).encode()] * (BURST + 1000)))
        return [reply for reply in replies if not reply["accepted"]]

    assert all(reply["retry"] and "200 a second" in reply["error"] for reply in until(refusals))
    assert client.disturb(**LATE)["accepted"]
