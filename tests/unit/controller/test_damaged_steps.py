"""Compiled code checks no index, so whatever the decoder lets through must be safe for it."""

import contextlib
import datetime as dt
import random

import numpy as np
import pytest

from benchmarks.live_line import write_line
from tests.damage import mutated
from tests.live import LATE
from wissel.bus.messages import AreaPart, Assignment, Planned
from wissel.check import check_plan
from wissel.dmpc.method import Method
from wissel.dmpc.parts import outlines_of, split
from wissel.dmpc.rounds import Rounds
from wissel.dmpc.step import plan_step
from wissel.dmpc.turn import Turn, take_turn
from wissel.errors import InputError, InvalidPlanError
from wissel.formats.codec import MalformedError, decode, encode
from wissel.formats.delays import parse_disturbance
from wissel.formats.feed import load_feed
from wissel.operation.railway import Railway
from wissel.operation.settings import Settings

TRIES = 1500


@pytest.fixture(scope="module")
def task(tmp_path_factory):
    feed = write_line(tmp_path_factory.mktemp("feed"))
    network = load_feed(feed, date=dt.date(2024, 5, 14), areas=2).network
    railway = Railway(network, Settings(horizon_s=1800))
    railway.apply(railway.ledger.admit(parse_disturbance(LATE), 8 * 3600)[0])
    return railway.prepare(railway.open(8 * 3600))


def survivors(message):
    """The damaged copies that the decoder lets through: some, but not all."""
    data, draw, passed = encode(message), random.Random(1), []
    for _ in range(TRIES):
        with contextlib.suppress(MalformedError):
            passed.append(decode(mutated(data, draw), type(message)))
    assert TRIES / 50 < len(passed) < TRIES / 2
    return passed


@pytest.mark.parametrize("strategy", ["lookahead", "dmpc1"])
def test_a_damaged_part_gives_orders_or_a_refusal(task, strategy):
    part = split(task.problem, Method(strategy=strategy), task.start)[0]
    turn = Turn(area=0, round=1, needs={}, changed=np.empty(0, np.int64))
    for message in survivors(AreaPart(run="run", step=1, part=part, areas=("0", "1"))):
        with contextlib.suppress(InputError):
            orders, _ = take_turn(message.part, turn, {})
            assert np.isin(orders.changed, message.part.choices).all()


def test_a_damaged_assignment_gives_a_valid_plan_or_a_refusal(task):
    step = {"run": "run", "step": 1, "areas": ("0", "1"), "deadline_s": 1.0, "method": Method()}
    step["outlines"] = outlines_of(split(task.problem, Method(), task.start))
    for given in survivors(Assignment(problem=task.problem, start=task.start, **step)):
        Rounds(given.problem, given.method, given.start, given.outlines).next_turns()
        with contextlib.suppress(InputError):
            outcome = plan_step(given.problem, given.method, given.start)
            check_plan(given.problem, outcome.plan)


def test_a_damaged_plan_is_refused_unless_it_is_still_valid(task):
    outcome = plan_step(task.problem, Method(), task.start)
    for planned in survivors(Planned(run="run", step=1, outcome=outcome)):
        with contextlib.suppress(InvalidPlanError):
            assert task.accept(planned.outcome).cost == outcome.plan.cost
