import numpy as np
import pytest
from msgspec.structs import replace

from tests.problems import (
    least_cost,
    make_problem,
    order,
    overtaking,
    plain_times,
    railway,
    random_line,
    random_problem,
    random_sides,
    random_single_track,
)
from wissel.check import check_plan, cost_of
from wissel.errors import InfeasibleError, NoRoomError
from wissel.problem import NO_LATEST
from wissel.solvers import earliest_times, handovers_at, keep_orders, price, solve


def test_feasible_orders_are_kept_however_dear():
    """Nothing is optimised."""
    plan = keep_orders(overtaking())
    assert (plan.changed.tolist(), plan.cost) == ([False], 660)


def test_deadlock_costs_one_flip():
    """Three trains that each wait for the next."""
    problem = make_problem([0, 0, 0], choices=[order(0, 1), order(1, 2), order(2, 0)])
    assert keep_orders(problem).changed.sum() == 1


def test_trains_wait_for_a_blockage_in_their_order():
    """Train 1 could clear it by overtaking train 0, but the blockage's choices flip first."""
    blocked = [([(train, 2, 60)], [(3, train, 0)]) for train in (0, 1)]
    problem = make_problem(
        [400, 100, 500, 2000],
        choices=[order(0, 1), *blocked],
        latest=[NO_LATEST, NO_LATEST, 500, 2000],
    )
    plan = keep_orders(problem)
    assert plan.changed.tolist() == [False, False, True]
    assert plan.times.tolist() == [400, 2000, 500, 2000]


def test_any_orders_are_mended_if_a_plan_exists():
    """Feasible ones stay exactly as they are, and only a problem without a plan is refused."""
    kinds = set()
    for seed in range(600):
        problem = random_problem(seed)
        wanted = random_sides(problem, seed)
        if plain_times(problem, wanted) is not None:
            assert (keep_orders(problem, wanted).changed == wanted).all(), seed
            kinds.add("kept")
        elif least_cost(problem) is None:
            with pytest.raises(InfeasibleError):
                keep_orders(problem, wanted)
            kinds.add("refused")
        else:
            check_plan(problem, keep_orders(problem, wanted))
            kinds.add("mended")
    assert len(kinds) == 3


def test_orders_are_mended_where_the_earliest_times_have_no_conflict():
    """Flipping one choice at a time goes round in circles here, and there is nothing to search."""
    problem = make_problem(
        [0, 1, 28, 37],
        arcs=[(0, 1, 1), (1, 2, 0), (2, 3, 0)],
        choices=[
            ([(0, 3, 0)], [(3, 0, 7)]),
            ([(3, 0, 0)], [(0, 3, 21)]),
            ([(2, 0, 0)], [(0, 2, 27)]),
        ],
        latest=[90, *[NO_LATEST] * 3],
    )
    assert keep_orders(problem, np.array([True, True, False])).times.tolist() == [0, 1, 28, 37]


def test_hundreds_of_deadlocks_are_mended():
    """Random orders on a whole line; more of them stay than by going back to the timetable."""
    problem = random_line(1, trains=16)
    wanted = random_sides(problem, 1)
    plan = keep_orders(problem, wanted)
    check_plan(problem, plan)
    assert np.mean(plan.changed == wanted) > np.mean(~wanted)


EAST, WEST = [(0, 100), (1, 100)], [(1, 100), (0, 100)]


def test_handover_is_kept_however_dear():
    """Two trains want one track. Without a wish, the timetable's first goes first."""
    problem = railway([1], [(0, [(0, 100)]), (200, [(0, 900)])])
    problem.earliest[0] = 250
    assert keep_orders(problem).times.tolist() == [250, 350, 360, 1260]
    plan = keep_orders(problem, handovers=np.array([[1, 0]]))
    assert (plan.times.tolist(), plan.handovers.tolist()) == ([1110, 1210, 200, 1100], [[1, 0]])


def test_train_takes_the_other_track_if_that_is_free_sooner():
    """It was to follow the train that stays until 900, but the other one leaves at 100."""
    problem = railway([2], [(0, [(0, 900)]), (0, [(0, 100)]), (50, [(0, 60)])])
    plan = keep_orders(problem, handovers=np.array([[0, 2]]))
    assert (plan.times[4], plan.handovers.tolist()) == (110, [[1, 2]])


def test_wishes_that_deadlock_are_mended():
    """Each of two opposing trains is wished first on its own end of a single line."""
    problem = railway([1, 1], [(0, EAST), (0, WEST)])
    wishes = np.array([[0, 3], [2, 1]])
    assert earliest_times(problem, None, wishes) is None
    plan = keep_orders(problem, handovers=wishes)
    check_plan(problem, plan)
    assert sorted(plan.times[[2, 5]].tolist()) == [200, 410]


def test_order_gives_way_to_the_train_that_is_in_front():
    """The second train stands at a halt ahead of the first, so it must leave first."""
    problem = make_problem(
        [0, 60, 30, 30],
        choices=[order(3, 1)],
        tracks=[1],
        stays=[(0, 0, 1, 10), (0, 2, 3, 10)],
        latest=[0, *[NO_LATEST] * 3],
    )
    assert price(problem, np.array([False])) is None
    plan = keep_orders(problem)
    assert (plan.changed.tolist(), plan.times.tolist()) == ([True], [0, 60, 70, 240])


def test_trains_that_face_each_other_need_another_track():
    """Both are on the single line already. A third, elsewhere, has nothing to do with it."""
    problem = railway([1, 1, 1], [(0, EAST), (0, WEST), (0, [(2, 60)])])
    problem.latest[[0, 3]] = 0
    with pytest.raises(NoRoomError, match=r"no plan exists.*too little room at P[01]") as raised:
        keep_orders(problem)
    assert set(raised.value.places) <= {0, 1}
    problem.place_tracks[raised.value.places[0]] += 1
    check_plan(problem, keep_orders(problem))


@pytest.mark.parametrize("seed", range(5))
def test_handovers_keep_the_room_under_any_further_delay(seed):
    """They never deadlock, and as wishes they give times no later than their own."""
    problem = random_single_track(seed)
    plan = solve(problem)
    delays = np.random.default_rng(seed).choice([0, 0, 0, 200, 3000], problem.event_count)
    delayed = replace(problem, earliest=problem.earliest + delays)
    times = earliest_times(delayed, plan.changed, plan.handovers)
    check_plan(delayed, replace(plan, times=times, cost=cost_of(delayed, times, plan.changed)))
    kept = keep_orders(delayed, plan.changed, plan.handovers)
    check_plan(delayed, kept)
    assert (kept.times <= times).all()


@pytest.mark.parametrize("seed", range(5))
def test_random_wishes_on_a_busy_single_line_are_mended(seed):
    """Far too many trains for branch and bound to untangle."""
    problem = random_single_track(seed, trains=40, loops=6)
    shuffled = np.random.default_rng(seed).integers(20_000, size=problem.event_count)
    check_plan(problem, keep_orders(problem, handovers=handovers_at(problem, shuffled)))
