import contextlib
import json
import random

import pytest
from msgspec.structs import replace

from wissel.errors import InputError, InvalidPlanError
from wissel.formats.displib import Translation
from wissel.formats.displib_file import OperationStart, check_solution, is_displib, read_displib
from wissel.solvers import solve


def train(*stages, release=0):
    """A stage is the letters of its alternative resources, and takes 5 s. Entry and exit added."""
    operations, last = [{"start_ub": 0}], 1
    for stage in [*stages, [None]]:
        for operation in operations[-last:]:
            operation["successors"] = list(range(len(operations), len(operations) + len(stage)))
        for name in stage:
            uses = [{"resource": name, "release_time": release}] if name else []
            operations.append({"min_duration": 5, "resources": uses, "successors": []})
        last = len(stage)
    return operations


def document(*trains):
    """The cost is the sum of the times at which the trains leave."""
    parts = [
        {"type": "op_delay", "train": number, "operation": len(operations) - 1, "coeff": 1}
        for number, operations in enumerate(trains)
    ]
    return {"trains": list(trains), "objective": parts}


@pytest.fixture
def read(tmp_path):
    def read_content(content):
        (tmp_path / "p.json").write_text(json.dumps(content))
        assert is_displib(tmp_path / "p.json")
        return read_displib(tmp_path / "p.json")

    return read_content


def solved(problem):
    translation = Translation(problem)
    plan = solve(translation.problem)
    solution = translation.solution(plan)
    check_solution(problem, solution)
    return solution, translation.bound(plan)


@pytest.mark.parametrize(
    ("trains", "cost"),
    [
        ([train("a", "b"), train("a", "b")], 10 + 15),
        ([train("a", "b", release=9), train("a", "b", release=9)], 10 + 24),
        ([train("a", "b"), train("b", "a")], 10 + 20),
        ([train("a", "xy", "b"), train("b", "xy", "a")], 15 + 15),
        ([train("a", "a"), train("a")], 5 + 15),
        ([], 0),
    ],
    ids=["following", "release", "no swap", "loop", "kept", "empty"],
)
def test_optimum_is_found_and_proven(read, trains, cost):
    """A train may take a resource in the second that it is freed, but two can't swap."""
    solution, bound = solved(read(document(*trains)))
    assert solution.objective_value == bound == cost


def test_every_solution_keeps_displibs_rules(read):
    """Random trains on a line. With stages of no duration, the order of the events counts."""
    rng = random.Random(0)
    for _ in range(25):
        line, trains = ["a", "bc", "d", "efg", "h"], []
        for _ in range(5):
            trains.append(train(*line[rng.randrange(3) :][:: rng.choice([1, -1])]))
            duration = {stage: rng.choice([0, 0, 5]) for stage in line}
            for operation in trains[-1][1:-1]:
                name = operation["resources"][0]["resource"]
                operation["min_duration"] = next(duration[s] for s in line if name in s)
        solution, bound = solved(read(document(*trains)))
        assert bound <= solution.objective_value


def changed(path, value):
    """The example with a loop, with one value put in."""
    content = inner = document(train("a", "xy", "b"), train("b", "xy", "a"))
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = value
    return content


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (("trains", 0, 2, "min_duration"), 6, "routes that are not alike .train 0, operation 1"),
        (("trains", 0, 2, "resources"), [{"resource": "z"}], "routes: .* resource 'y'"),
        (("trains", 0, 5, "resources"), [{"resource": "z"}], "never freed .train 0, operation 5"),
        (("objective", 0, "increment"), 7, "cost that rises in one step"),
        (("objective", 0, "operation"), 2, "routes that differ in cost"),
        (("trains", 1, 4, "start_ub"), 9, "train 1 can't start operation 4 before 10"),
        (("trains", 1), [], "train 1 has no operations"),
        (("trains", 0, 1, "successors"), [2], "second entry: no operation leads to operation 3"),
        (("trains", 0, 2, "successors"), [], "second exit: operation 2"),
        (("trains", 0, 2, "successors"), [1], "no operation 1 after operation 2"),
        (("trains", 0, 1, "min_duration"), -1, r">= 0.*trains\[0\]\[1\].min_duration"),
        (("trains", 0, 1, "min_duraton"), 1, "unknown field `min_duraton`"),
        (("objective", 1, "train"), 2, "part 1: there is no train 2"),
        (("objective", 1, "operation"), 6, "part 1: train 1 has no operation 6"),
        (("objective", 1, "type"), "other", r"objective\[1\].type"),
    ],
)
def test_what_is_malformed_or_needs_routes_is_told_with_its_cause(read, path, value, cause):
    with pytest.raises(InputError, match=cause):
        Translation(read(changed(path, value)))


@pytest.mark.parametrize(
    ("starts", "cost", "message"),
    [
        ("0,0,0 0,1,0 0,0,1 5,0,2 5,1,1 10,1,2", 15, None),
        ("0,0,0 0,1,0 0,0,1 5,1,1 5,0,2 10,1,2", 15, "event 3 takes a before it is free"),
        ("0,0,0 0,1,0 0,0,1 4,0,2 5,1,1 10,1,2", 14, "event 3 cuts an operation short"),
        ("0,0,0 0,0,1 5,0,2 5,1,0 5,1,1 10,1,2", 15, "event 3 is out of order, or outside"),
        ("0,0,0 0,1,0 0,0,2 5,1,1 10,1,2", 10, "event 2 is not on a path"),
        ("0,0,0 0,1,0 0,0,1 5,0,2 5,1,1", 5, "train 1 doesn't reach"),
        ("0,0,0 0,1,0 0,0,1 5,0,2 5,1,1 10,1,2", 16, "doesn't cost what it states"),
    ],
)
def test_check_names_the_broken_rule(read, starts, cost, message):
    """Each start is a time, a train and an operation."""
    problem = read(document(train("a"), train("a")))
    events = [OperationStart(*map(int, start.split(","))) for start in starts.split()]
    solution = replace(solved(problem)[0], events=events, objective_value=cost)
    with pytest.raises(InvalidPlanError, match=message) if message else contextlib.nullcontext():
        check_solution(problem, solution)
