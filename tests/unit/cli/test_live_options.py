"""The options of a live run."""

import click
import pytest

from wissel_services.cli.live_options import live_options


@pytest.mark.parametrize(
    ("options", "deadline_s"),
    [
        ([], 8),
        (["--solver=cpsat"], 55),
        (["--time-limit=20"], 40),
        (["--solver=milp", "--time-limit=5", "--deadline=10"], 10),
    ],
)
def test_the_deadline_leaves_the_method_its_time(options, deadline_s):
    command = click.command("live")(live_options(lambda scenario, operation: operation.deadline_s))
    assert command.main(options, standalone_mode=False) == deadline_s
