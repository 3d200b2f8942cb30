"""Ctrl-C before a command has begun."""

import subprocess
import sys

import pytest

INTERRUPTED = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(
    lambda event, what: event == "import" and what[0] == {module!r} and signal.raise_signal(2)
)
from wissel_services.__main__ import run
run()
"""


@pytest.mark.parametrize("module", ["click", "numpy"])
def test_ctrl_c_during_an_import_ends_it_as_at_any_other_moment(module):
    command = [sys.executable, "-c", INTERRUPTED.format(module=module), "plan"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stderr.strip()) == (1, "Aborted!")
