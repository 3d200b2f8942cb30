"""A tiny live railway, and further gateways on its bus, for the tests of the API and the page."""

import json
import os
import subprocess
from contextlib import contextmanager
from urllib.parse import quote

import psutil

from benchmarks.live_system import WISSEL, until
from tests import tiny_feed
from tests.system import System, up

MARKUP = "<img src=x onerror=window.ran=1></script><b>B</b>"
"""The name of station B."""
RUNS = {
    "slow": "A 10:00, B 10:10",
    "fast": "A 10:06, B 10:14-10:15, C 10:20, D 10:25",
    "back": "D 9:40, C 9:55, B 10:05, A 10:20",
}
LATE = {"train": "slow", "station": "A", "delay_min": 6}
"""With this, `fast` had better go first."""


def write_feed(folder, runs=RUNS, **files):
    feed = tiny_feed.write_feed(folder / "feed", runs, **files)
    stops = feed / "stops.txt"
    stops.write_text(stops.read_text().replace("Station B", MARKUP))
    return feed


def tiny_up(folder, *options, **feed):
    usual = (f"--date={tiny_feed.DATE}", "--at=09:45", "--areas=1")
    return up(write_feed(folder, **feed), *usual, *options)


def send(system, path, body=None):
    """Post, or without a body delete, and give the first plan that includes it."""
    status, reply = system.http(f"/api/v1/{path}", "POST" if body else "DELETE", body)
    assert status == 202, reply
    return system.plan(lambda plan: plan["inputs"] >= reply["inputs"] and not plan["areas_missing"])


def clear(system):
    """Take back what a test left, so that the next finds the timetable."""
    for name in ("decisions", "disturbances"):
        for entry in system.http(f"/api/v1/{name}")[1]:
            send(system, f"{name}/{quote(entry['id'], safe='')}")


def child(system, word):
    """The process of this `wissel up` that has the word in its command line."""
    children = psutil.Process(system.process.pid).children()
    return next(each for each in children if any(word == part for part in each.cmdline()[1:]))


@contextmanager
def gateway(system, *, port=0, token="", token_for="writes"):
    """Another gateway, from its first plan on. Its log is `process.stderr`."""
    command = [*WISSEL, "serve", "gateway", f"--nats={system.nats}", f"--port={port}"]
    environment = os.environ | {"WISSEL_TOKEN": token, "WISSEL_TOKEN_FOR": token_for}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as process:
        try:
            port = json.loads(process.stderr.readline())["port"]
            other = System(process, f"http://127.0.0.1:{port}", system.nats)
            until(lambda: other.http("/readyz")[0] == 200)
            yield other
        finally:
            process.terminate()
