"""When a decision is over."""

import pytest
from msgspec import structs

from tests.railway import OVERTAKE, Tiny, late
from wissel.advice.decisions import on_advice
from wissel.advice.expiry import expired
from wissel.operation.inputs import Decided
from wissel.traffic.conditions import cancelled_by


@pytest.mark.parametrize(
    ("news", "stands", "over"),
    [
        ([], "10:48", "10:49"),
        ([{"kind": "cancelled", "train": "slow"}], "10:48", "10:49"),
        ([late("slow", "A", 180)], "13:39", "13:40"),
    ],
)
def test_a_decision_ends_half_an_hour_after_its_trains_have_passed(tmp_path, news, stands, over):
    """`fast` goes first, and `slow` reaches B at 10:19. One beyond the horizon is to come."""
    tiny = Tiny(tmp_path, OVERTAKE)
    decision = on_advice(tiny.step("9:55", late("slow", "A", 5)).advice[0], "accept")
    measures = structs.replace(decision, id="measures", kind="measures")
    tiny.step("9:56", Decided(decision), *news)
    railway = tiny.railway
    cancelled = cancelled_by(railway.legs, railway.ledger.effects.values())
    for now, ids in ((stands, []), (over, [decision.id])):
        tiny.step(now)
        assert expired(railway.legs, railway.state.traffic, cancelled, [decision, measures]) == ids
