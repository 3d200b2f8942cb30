"""Running the real `wissel` command from tests."""

import asyncio
import json
import os
import signal
import subprocess
import urllib.error
import urllib.request
from contextlib import contextmanager
from dataclasses import dataclass

from click.testing import CliRunner

from benchmarks.live_system import DIRECT, WISSEL, until
from wissel_services.cli.main import main

_OWN_PROCESS = {"up", "serve", "study", "demo"}


def wissel(*arguments, env=None, status=0, process=False):
    """Run a command to its end, and check its exit status.

    Most run in this process, which saves a second of imports; the services that they start are
    processes all the same. `process` gives the command its own.
    """
    words = list(map(str, arguments))
    if process or words[0] in _OWN_PROCESS or _needs_a_second_event_loop(words):
        environment = os.environ | (env or {})
        result = subprocess.run([*WISSEL, *words], capture_output=True, text=True, env=environment)
    else:
        ran = CliRunner().invoke(main, words, env=env, catch_exceptions=False)
        result = subprocess.CompletedProcess(words, ran.exit_code, ran.stdout, ran.stderr)
    assert result.returncode == status, result.stdout + result.stderr
    assert "Traceback" not in result.stderr, result.stderr
    return result


def _needs_a_second_event_loop(words):
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return words[0] in ("disturb", "replay") or "--bus" in words


def wissel_json(*arguments, **options):
    return json.loads(wissel(*arguments, "--json", **options).stdout)


def http(url, method="GET", body=None, headers=None):
    """The status, and the body: parsed if it is JSON."""
    data = None if body is None else json.dumps(body).encode()
    headers = {"Content-Type": "application/json"} | (headers or {})
    try:
        response = DIRECT.open(urllib.request.Request(url, data, headers, method=method), None, 30)
    except urllib.error.HTTPError as error:
        response = error
    with response:
        content = response.read()
        is_json = response.headers.get_content_type() == "application/json"
        return response.status, json.loads(content) if is_json else content


@dataclass
class System:
    """A running `wissel up`."""

    process: subprocess.Popen
    url: str
    nats: str

    def http(self, path, *arguments, **options):
        return http(self.url + path, *arguments, **options)

    def plan(self, condition=lambda plan: True):
        """The first plan that meets the condition."""

        def served():
            status, plan = self.http("/api/v1/plan")
            return status == 200 and condition(plan) and plan

        return until(served)


@contextmanager
def up(*arguments, env=None):
    """`wissel up` on a free port, from its first plan until the block ends."""
    command = [*WISSEL, "up", "--port=0", *map(str, arguments)]
    environment = os.environ | (env or {})
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            printed = {}
            for line in process.stdout:
                if line.startswith("Ready"):
                    break
                name, _, value = line.partition(":")
                printed[name] = value.strip()
            assert process.poll() is None, "wissel up stopped"
            yield System(process, printed["Console"].rstrip("/"), printed["Bus"])
        finally:
            process.send_signal(signal.SIGINT)
            process.wait(60)
