"""`wissel.read_feed`, `plan` and `simulate`, as a researcher calls them."""

import csv
import dataclasses
import inspect
import json
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from msgspec import structs

import wissel
from tests import tiny_feed
from tests.railway import OVERTAKE, late
from wissel.api.keywords import PlanOptions
from wissel.dmpc.method import Method
from wissel.formats.feed_source import FeedSource
from wissel.network.rules import Rules
from wissel_services.cli.main import main

LATE = {"at": "09:55", "delays": [late("slow", "A", 5)], "running_share": 1}


@pytest.fixture(scope="module")
def feed(tmp_path_factory):
    return tiny_feed.write_feed(tmp_path_factory.mktemp("feed"), OVERTAKE)


@pytest.fixture(scope="module")
def network(feed):
    return wissel.read_feed(str(feed), date="2024-05-14")


def test_importing_wissel_loads_nothing_slow():
    code = "import sys, wissel; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "ortools", "pymetis", "google", "nats", "click"} & set(loaded)


def test_every_option_is_a_keyword():
    fields = {field.name for field in dataclasses.fields(FeedSource)} - {"feed"}
    assert set(inspect.signature(wissel.read_feed).parameters) == fields | {"path"}
    fields = {
        name.removesuffix("_s") for name in Method.__struct_fields__ + Rules.__struct_fields__
    }
    assert set(PlanOptions.__annotations__) == {name.removesuffix("_s") for name in fields}


@pytest.mark.parametrize("name", ["plan", "simulate"])
def test_a_call_gives_what_the_command_gives(name, feed, network, tmp_path):
    table = tiny_feed.write_rows(tmp_path / "late.csv", "train,station,delay_min", "slow,A,5")
    options = ["--at=09:55", "--running-share=1", f"--delays={table}", f"--out={tmp_path}/new.csv"]
    printed = json.loads(CliRunner().invoke(main, [name, str(feed), *options, "--json"]).stdout)
    for delays in (LATE["delays"], table, str(table)):
        result = getattr(wissel, name)(network, **LATE | {"delays": delays})
        assert 0 < result.delay_min < result.delay_without_control_min
        for field, value in printed.items():
            assert getattr(result, field) == value or field.endswith("seconds")
        rows = csv.DictReader((tmp_path / "new.csv").read_text().splitlines())
        assert list(rows) == [{k: str(v) for k, v in row.items()} for row in result.timetable]


def test_rows_of_a_data_frame_are_delays(network):
    row = late("slow", "A", np.int64(5), known_at=float("nan"))
    result = wissel.plan(network, **LATE | {"delays": [row], "horizon": np.int64(75)})
    assert result.delay_min == wissel.plan(network, **LATE).delay_min


def test_warnings_reach_the_caller(feed, network):
    with pytest.warns(wissel.InputWarning, match="too small for 9 areas") as caught:
        assert wissel.read_feed(feed, areas=9).warnings
    with pytest.warns(wissel.InputWarning, match="'know_at'") as more:
        wissel.plan(network, at="09:55", delays=[late("slow", "A", 5, know_at="10:00")])
    assert {warning.filename for warning in (*caught, *more)} == {__file__}


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"at": 955}, "'955' is not a time"),
        ({"delays": [late("slow", "A", 5), late("gone", "A", 5)]}, r"delays\[1\]: .*gone"),
        ({"delays": late("slow", "A", 5)}, "a list of dicts"),
        ({"delays": "gone.csv"}, "gone.csv: No such file"),
        ({"headway": "3 min"}, "headway can't be '3 min'"),
        ({"horizon": 0}, "the horizon must be"),
        ({"strategy": "best"}, "the strategy must be one of"),
        ({"implementation_steps": -1}, "can't be negative"),
        ({"planner": wissel.solve, "solver": "milp"}, "solver can't be given too"),
    ],
)
def test_a_wrong_argument_is_named(network, wrong, message):
    with pytest.raises(wissel.InputError, match=message):
        wissel.simulate(network, **LATE | wrong)


def test_a_misspelt_keyword_is_not_ignored(network):
    with pytest.raises(TypeError, match="'headways'"):
        wissel.plan(network, at="09:55", headways=60)


def test_a_planners_plans_are_carried_out(network):
    solved = wissel.simulate(network, **LATE, planner=wissel.solve)
    assert solved.delay_min == wissel.simulate(network, **LATE).delay_min
    idle = wissel.simulate(network, **LATE, planner=wissel.keep_orders)
    assert idle.delay_min == idle.delay_without_control_min > solved.delay_min
    assert (idle.strategy, idle.steps_overruled) == ("planner", 0)


def test_a_plan_that_is_worse_than_the_orders_in_force_is_overruled(network):
    steps = []

    def once(problem):
        steps.append(problem)
        return wissel.solve(problem) if len(steps) == 1 else wissel.keep_orders(problem)

    result = wissel.simulate(network, **LATE, planner=once)
    assert 0 < result.steps_overruled < result.steps == len(steps)
    assert result.delay_min == wissel.simulate(network, **LATE).delay_min


def without_the_delay(problem):
    problem.earliest[:] = problem.scheduled
    return wissel.keep_orders(problem)


@pytest.mark.parametrize(
    ("planner", "fault"),
    [
        (lambda problem: None, "it is a NoneType"),
        (without_the_delay, "event .* before its earliest time"),
        (lambda problem: structs.replace(wissel.solve(problem), cost=0), "the plan states cost 0"),
        (lambda problem: wissel.Plan(times=[1], changed=[], cost=0), "1 times for"),
    ],
)
def test_an_invalid_plan_stops_the_loop(network, planner, fault):
    with pytest.raises(wissel.InvalidPlanError, match=f"plan at 09:55:00: {fault}"):
        wissel.simulate(network, **LATE, planner=planner)
