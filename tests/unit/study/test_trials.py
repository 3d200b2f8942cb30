"""Single steps and closed loops, on a feeder that is late for one connection."""

import pytest

from tests.tiny_feed import load
from wissel.network.rules import Rules
from wissel_services.study.design import Piece, StudySetup
from wissel_services.study.trials import Trials

RUNS = {"feeder": "A 10:55, B 11:05", "onward": "B 11:07, C 11:17, D 11:27"}
TRANSFERS = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type\nB,B,feeder,onward,1"


def results(tmp_path, piece, penalty_s):
    network = load(tmp_path, RUNS, transfers=TRANSFERS).network
    rules = Rules(connection_penalty_s=penalty_s)
    found = Trials(network, StudySetup(at=11 * 3600, rules=rules, max_rounds=10)).run(piece)
    return {result.strategy: result for result in found}


@pytest.mark.parametrize("piece", [Piece("1", 1), Piece("2", 1, ("global", 30))])
def test_a_broken_connection_is_counted_and_priced(tmp_path, piece):
    """A cheap connection is broken, and a dear one held at the price of more delay."""
    broken, held = (results(tmp_path, piece, penalty)["global"] for penalty in (10, 86_400))
    assert (broken.breaks, held.breaks) == (1, 0)
    assert broken.cost_s == broken.delay_s + 10 < held.cost_s == held.delay_s


def test_no_control_holds_the_connection_and_misses_the_proven_optimum(tmp_path):
    """In one step and in closed loop alike, since the delay is over within the horizon."""
    step = results(tmp_path, Piece("1", 1), 10)
    loop = results(tmp_path, Piece("2", 1, ("none", 75)), 10)["none"]
    assert step["global"].optimum_s == step["global"].cost_s < step["none"].cost_s
    assert (loop.breaks, loop.cost_s, loop.finished) == (0, step["none"].cost_s, True)
