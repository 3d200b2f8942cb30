import functools
import math
import random

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from wissel.errors import InfeasibleError, InputError
from wissel.formats.displib_file import DisplibProblem, check_solution
from wissel.formats.displib_routes import RouteTranslation
from wissel.solvers.route_solving import solve_routes


def op(resources, seconds, *successors, release=0, **bounds):
    """An operation. Each letter is a resource."""
    uses = [{"resource": name, "release_time": release} for name in resources]
    return {"resources": uses, "min_duration": seconds, "successors": successors, **bounds}


def part(train, operation, **cost):
    return {"type": "op_delay", "train": train, "operation": operation, **cost}


def problem_of(trains, *parts):
    """The cost is the sum of the times at which the trains leave, and these parts."""
    exits = [part(number, len(train) - 1, coeff=1) for number, train in enumerate(trains)]
    return msgspec.convert({"trains": trains, "objective": [*exits, *parts]}, DisplibProblem)


def solved(problem, **limits):
    translation = RouteTranslation(problem)
    plan = solve_routes(translation.problem, **limits)
    solution = translation.solution(plan)
    check_solution(problem, solution)
    assert plan.cost == pytest.approx(solution.objective_value, abs=0.01)
    return solution, translation.bound(plan)


def through_loop(start, end):
    """From one single track to the other, by the main track in 5 s or the loop in 8 s."""
    entry = op(start, 10, 1, 2, start_ub=0)
    return [entry, op("m", 5, 3), op("l", 8, 3), op(end, 10, 4), op("", 0)]


def over_points(start, end):
    """As `through_loop`, but each track is left by a move of its own over the points."""
    tracks = [op("m", 5, 3), op("l", 8, 4), op("m" + end, 10, 5), op("l" + end, 10, 5)]
    return [op(start, 10, 1, 2, start_ub=0), *tracks, op("", 0)]


MEETING = [through_loop("a", "b"), through_loop("b", "a")]
ALONE = [through_loop("a", "b")]
PLAIN = [op("", 0, 1), op("a", 5, 2), op("", 0)]


@pytest.mark.parametrize(
    ("trains", "parts", "cost"),
    [
        (MEETING, [], 25 + 28),
        ([over_points("a", "b"), over_points("b", "a")], [], 25 + 28),
        (MEETING, [part(0, 2, increment=7), part(1, 2, increment=4)], 25 + 28 + 4),
        (ALONE, [part(0, 1, threshold=10, increment=4)], 28),
        (ALONE, [part(0, 1, threshold=11, increment=4)], 25),
        (ALONE, [part(0, 4, threshold=20, coeff=2), part(0, 4, increment=1)], 25 + 10 + 1),
        ([[op("a", 9, 1, 2), op("m", 5, 3, start_ub=8), op("l", 8, 3), op("", 0)]], [], 17),
        ([[op("", 0, 1), op("a", 0)], PLAIN], [], 5 + 5),
        ([[op("a", 1, 1, release=9, start_ub=0), op("a", 1, 2), op("", 0)], PLAIN], [], 2 + 15),
        ([[op("a", 1, 1, release=9), op("b", 1, 2), op("a", 1, 3), op("", 0)]], [], 3),
    ],
    ids=[
        "one takes the loop",
        "several resources",
        "the cheaper one takes the loop",
        "a step is avoided",
        "a step is not reached",
        "several costs of one operation",
        "a latest start closes the main track",
        "a resource that is never freed",
        "an earlier release time outlasts a later",
        "a train returns to its own resource",
    ],
)
def test_hand_worked_optimum_is_found(trains, parts, cost):
    solution, bound = solved(problem_of(trains, *parts))
    assert bound <= solution.objective_value == cost


def test_threads_find_the_optimum_too():
    assert solved(problem_of(MEETING), time_limit=0.2, threads=2)[0].objective_value == 53


def test_without_a_fork_the_optimum_is_proven():
    solution, bound = solved(problem_of([PLAIN] * 3, part(2, 2, threshold=6, increment=9)))
    assert solution.objective_value == bound == 5 + 10 + 15


def test_legs_may_have_a_price_and_places_several_tracks():
    """With two main tracks nobody needs the loop, until they cost more than they save."""
    routed = RouteTranslation(problem_of(MEETING)).problem
    network = routed.network
    is_main = np.array(network.place_names) == "m"
    routed = replace(routed, network=replace(network, place_tracks=1 + is_main))
    assert solve_routes(routed).cost == pytest.approx(25 + 25, abs=0.01)
    price = np.zeros_like(routed.price)
    price[routed.stay_leg[is_main[network.stays[:, 0]]]] = 2, 4
    assert solve_routes(replace(routed, price=price)).cost == pytest.approx(27 + 28, abs=0.01)


@pytest.mark.parametrize(
    ("trains", "cause"),
    [
        ([[op("ab", 5, 1, start_ub=0), op("", 0)]] * 2, "no plan exists: every set of orders"),
        ([[op("a", 5, 1), op("", 0, start_ub=4)]], "train 0 is too late on every route"),
        ([through_loop("a", "b")] * 2, "no plan was found, though one may exist"),
        ([[op("a", 5, 1, release=10**6), op("", 0)]], "train 0, operation 0: .* release times"),
    ],
)
def test_problem_without_a_solution_gets_its_cause(trains, cause):
    with pytest.raises(InputError, match=cause):
        solved(problem_of(trains))


def random_problem(rng):
    trains, parts = [], []
    for number in range(3):
        count = rng.randint(3, 5)
        operations = []
        for index in range(count - 1):
            successors = {index + 1, rng.randint(index + 1, min(index + 3, count - 1))}
            resources = rng.sample("abcd", rng.choice([0, 1] if index == 0 else [1, 1, 2]))
            bounds = {"start_lb": rng.choice([0, 0, 6]) * (index > 0)}
            if rng.random() < (0.15 if index else 0.7):
                bounds["start_ub"] = rng.randrange(6, 15) * (index > 0)
            seconds, release = rng.choice([0, 2, 5]), rng.choice([0, 0, 3])
            operations.append(op(resources, seconds, *successors, release=release, **bounds))
        trains.append([*operations, op("", 0)])
        cost = {"coeff": rng.randrange(3), "increment": rng.choice([0, 6])}
        parts.append(part(number, rng.randrange(count), threshold=rng.randrange(10), **cost))
    return problem_of(trains, *parts)


def least_cost(problem):
    """Try every order of events on every route, each event as early as it can be."""

    def moves(now, places, releases):
        for train, (at, ready) in enumerate(places):
            operations = problem.trains[train]
            others = [
                problem.trains[t][n] for t, (n, _) in enumerate(places) if t != train and n >= 0
            ]
            held = {use.resource for other in others for use in other.resources}
            for number in operations[at].successors if at >= 0 else [0]:
                operation = operations[number]
                names = {use.resource for use in operation.resources}
                waits = [until for who, name, until in releases if who != train and name in names]
                time = max(now, ready, operation.start_lb, *waits)
                if not names & held and (operation.start_ub is None or time <= operation.start_ub):
                    yield train, number, time, operations[at].resources if at >= 0 else ()

    @functools.cache
    def rest(now, places, releases):
        if all(at == len(train) - 1 for (at, _), train in zip(places, problem.trains, strict=True)):
            return 0
        least = math.inf
        for train, number, time, freed in moves(now, places, releases):
            moved = [(at, max(ready, time)) for at, ready in places]
            moved[train] = number, time + problem.trains[train][number].min_duration
            pending = releases | {(train, use.resource, time + use.release_time) for use in freed}
            cost = sum(
                each.coeff * (time - each.threshold) + each.increment
                for each in problem.objective
                if (each.train, each.operation) == (train, number) and time >= each.threshold
            )
            pending = frozenset(release for release in pending if release[2] > time)
            least = min(least, cost + rest(time, tuple(moved), pending))
        return least

    return rest(0, ((-1, 0),) * len(problem.trains), frozenset())


@pytest.mark.parametrize("seed", range(16))
def test_search_agrees_with_trying_everything(seed):
    problem = random_problem(random.Random(seed))
    least = least_cost(problem)
    if least == math.inf:
        with pytest.raises(InfeasibleError):
            solved(problem)
    else:
        solution, bound = solved(problem)
        assert bound <= least == solution.objective_value


def test_same_input_gives_the_same_solution():
    problem = random_problem(random.Random(1))
    assert solved(problem) == solved(problem)
