"""Small problems for tests: made by hand or by seed, and solved by trying every set of orders."""

import itertools
import random

import numpy as np
from msgspec.structs import replace

from wissel.problem import NO_LATEST, Problem


def make_problem(earliest, arcs=(), choices=(), tracks=(), stays=(), **columns):
    """A choice is (planned arcs, changed arcs), and perhaps a penalty. Each event is a train.

    `tracks` has a number for each place, and a stay is (place, enter, leave, margin).
    """
    count = len(earliest)
    defaults = {
        "earliest": earliest,
        "latest": [NO_LATEST] * count,
        "scheduled": earliest,
        "train": range(count),
        "section": [0] * count,
        "area": [0] * count,
    }
    weight = np.array(columns.pop("weight", [1] * count), np.float64)
    arrays = {key: np.array(value, np.int64) for key, value in (defaults | columns).items()}
    sides = [side for choice in choices for side in choice[:2]]
    return Problem(
        **arrays,
        weight=weight,
        arcs=np.array(arcs, np.int64).reshape(-1, 3),
        side_start=np.cumsum([0, *map(len, sides)]),
        side_arcs=np.array([arc for side in sides for arc in side], np.int64).reshape(-1, 3),
        penalty=np.array([sum(choice[2:]) for choice in choices], np.float64),
        train_names=tuple(f"T{n}" for n in range(arrays["train"].max(initial=-1) + 1)),
        section_names=tuple(f"S{n}" for n in range(arrays["section"].max(initial=-1) + 1)),
        place_tracks=np.array(tracks, np.int64),
        place_names=tuple(f"P{n}" for n in range(len(tracks))),
        stays=np.array(stays, np.int64).reshape(-1, 4),
    )


def order(first, second, headway=180):
    return [(first, second, headway)], [(second, first, headway)]


def overtaking():
    """A late stopping train before an express: keeping the order costs 660, changing it 540."""
    return make_problem([300, 360], choices=[order(0, 1)], scheduled=[0, 360], weight=[1, 3])


def random_problem(seed):
    """Anything that the format allows, in up to three areas. It may have no plan."""
    rng = random.Random(seed)
    count = rng.randint(2, 9)

    def arc(least=-15):
        source, target = rng.sample(range(count), 2) if rng.random() < 0.97 else (0, 0)
        return source, target, rng.choice([0, rng.randint(least, 40), rng.randint(0, 40)])

    def choice():
        kind, (source, target, seconds) = rng.random(), arc(0)
        if kind < 0.55:
            return [(source, target, seconds)], [(target, source, rng.randint(0, 40))]
        if kind < 0.7:
            return [arc()], [], rng.choice([0, 7, 30])
        sides = [[arc() for _ in range(rng.randint(0, 3))] for _ in range(2)]
        return *sides, rng.choice([0, 0, 11])

    arcs = [(n, n + 1, rng.randint(-5, 30)) for n in range(count - 1) if rng.random() < 0.4]
    if rng.random() < 0.3:
        source, target, seconds = arc()
        arcs += [(source, target, seconds), (target, source, -seconds)]
    earliest = [rng.randint(-30, 40) for _ in range(count)]
    weights = [0, 1, 1, 3] if seed % 3 else [0, 0.1, 1, 2.75]
    return make_problem(
        earliest,
        arcs,
        [choice() for _ in range(rng.randint(0, 8))],
        latest=[
            t + rng.choice([0, 50, 90]) if rng.random() < 0.12 else NO_LATEST for t in earliest
        ],
        scheduled=[time + rng.choice([0, 0, -20, 15]) for time in earliest],
        weight=[rng.choice(weights) for _ in earliest],
        train=[rng.randrange(4) for _ in earliest],
        section=[rng.randrange(6) for _ in earliest],
        area=[rng.choice([-3, 0, 7]) for _ in earliest],
    )


def random_room(seed):
    """A small random problem with up to two places. It may have no plan."""
    rng = random.Random(seed)
    problem = random_problem(seed)
    count, kept = problem.event_count, min(problem.choice_count, 3)
    tracks = [rng.choice([1, 1, 2, 2, 3]) for _ in range(rng.randint(1, 2))]
    stays = [
        (rng.randrange(len(tracks)), enter, min(enter + rng.choice([0, 0, 1]), count - 1), margin)
        for enter in rng.sample(range(count), min(count, 5))
        for margin in [rng.choice([1, 20, 60])]
    ]
    return replace(
        problem,
        side_start=problem.side_start[: 2 * kept + 1],
        side_arcs=problem.side_arcs[: problem.side_start[2 * kept]],
        penalty=problem.penalty[:kept],
        place_tracks=np.array(tracks),
        place_names=tuple(f"P{n}" for n in range(len(tracks))),
        stays=np.array(stays),
    )


def railway(tracks, runs, margin=10, **columns):
    """Trains that pass places, with nothing but room between them.

    A run is (start, [(place, seconds), ...]). It has an event at each entry and one at its end,
    and only that last one has a weight.
    """
    earliest, arcs, stays, train, weight = [], [], [], [], []
    for number, (time, calls) in enumerate(runs):
        for place, seconds in calls:
            arcs.append((len(earliest), len(earliest) + 1, seconds))
            stays.append((place, len(earliest), len(earliest) + 1, margin))
            earliest.append(time)
            time += seconds
        earliest.append(time)
        train += [number] * (len(calls) + 1)
        weight += [0] * len(calls) + [1]
    columns = {"train": train, "weight": weight} | columns
    return make_problem(earliest, arcs, tracks=tracks, stays=stays, **columns)


def random_single_track(seed, trains=8, loops=3):
    """Trains both ways over a single line, with loops of two tracks between its sections."""
    rng = random.Random(seed)
    tracks = [1, 2] * loops + [1]
    calls = [(place, 30 if place % 2 else rng.randint(200, 400)) for place in range(len(tracks))]
    runs = [(rng.randrange(400 * trains), calls[:: rng.choice([1, -1])]) for _ in range(trains)]
    return railway(tracks, runs)


def random_line(seed, trains=12, sections=8, areas=4):
    """Fast and slow trains, some late, that run one way over a line cut into areas."""
    rng = random.Random(seed)
    scheduled, earliest, arcs = [], [], []
    for train in range(trains):
        time, delay = 300 * train, rng.choice([0, rng.randint(60, 1500)])
        running = rng.choice([200, 210, 215])
        for index in range(2 * sections):
            scheduled.append(time)
            earliest.append(time + delay * (index == 0))
            time += 0 if index % 2 else running
            if index < 2 * sections - 1:
                arcs.append((len(earliest) - 1, len(earliest), 0 if index % 2 else running - 15))
    choices = []
    for one, other in itertools.combinations(range(trains), 2):
        for section in range(sections):
            a, b = 2 * (one * sections + section), 2 * (other * sections + section)
            choices.append(([(a, b, 180), (a + 1, b + 1, 180)], [(b, a, 180), (b + 1, a + 1, 180)]))
    events = np.arange(len(earliest))
    section = events // 2 % sections
    columns = {"train": events // (2 * sections), "area": section * areas // sections}
    return make_problem(earliest, arcs, choices, scheduled=scheduled, section=section, **columns)


def plain_times(problem, changed, handovers=()):
    """Bellman-Ford in plain Python; None if the sides allow no times."""
    stays = problem.stays.tolist()
    arcs = problem.arcs.tolist() + [(enter, leave, 0) for _, enter, leave, _ in stays]
    arcs += [(stays[giver][2], stays[taker][1], stays[giver][3]) for giver, taker in handovers]
    for choice, is_changed in enumerate(changed):
        side = 2 * choice + is_changed
        arcs += problem.side_arcs[problem.side_start[side] : problem.side_start[side + 1]].tolist()
    times = problem.earliest.tolist()
    for _ in range(len(times) + 1):
        before = times.copy()
        for source, target, seconds in arcs:
            times[target] = max(times[target], times[source] + seconds)
        if times == before:
            return times if (problem.latest >= times).all() else None
    return None


def least_cost(problem):
    """The optimum over every set of orders and handovers; None if there is no plan."""
    costs = []
    for changed in itertools.product([False, True], repeat=problem.choice_count):
        for times in _times_with_room(problem, changed, frozenset(), set()):
            delay = problem.weight @ np.maximum(times - problem.scheduled, 0)
            costs.append(delay + problem.penalty @ np.array(changed))
    return min(costs, default=None)


def _times_with_room(problem, changed, handovers, seen):
    """Of too many stays at once, one must leave before another enters: try every such pair."""
    if handovers in seen or (times := plain_times(problem, changed, handovers)) is None:
        return
    seen.add(handovers)
    stays = [(p, times[a], times[b] + margin) for p, a, b, margin in problem.stays.tolist()]
    for place, moment, _ in stays:
        crowd = [
            n for n, stay in enumerate(stays) if stay[0] == place and stay[1] <= moment < stay[2]
        ]
        if len(crowd) > problem.place_tracks[place]:
            for pair in itertools.permutations(crowd[: problem.place_tracks[place] + 1], 2):
                yield from _times_with_room(problem, changed, handovers | {pair}, seen)
            return
    yield times


def random_sides(problem, seed):
    return np.random.default_rng(seed).random(problem.choice_count) < 0.5
