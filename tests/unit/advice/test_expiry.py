"""When a decision is over."""

import pytest

from tests.railway import OVERTAKE, Tiny, late
from tests.turning_line import RUNS, SHUT, TURNING
from wissel.advice.decisions import on_advice
from wissel.advice.expiry import expired
from wissel.measures.verdicts import decision_on, lines_named
from wissel.operation.inputs import Decided, Undone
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
    tiny.step("9:56", Decided(decision), *news)
    railway = tiny.railway
    cancelled = cancelled_by(railway.legs, railway.ledger.effects.values())
    for now, ids in ((stands, []), (over, [decision.id])):
        tiny.step(now)
        assert expired(railway.legs, railway.state.traffic, cancelled, [decision]) == ids


def test_a_decision_on_measures_expires_after_its_blockage_and_changes_nothing_then(tmp_path):
    tiny = Tiny(tmp_path, RUNS, stations=TURNING, settings={"measures": "propose"})
    package = tiny.step("08:45", SHUT).packages[0]
    (line,) = lines_named(tiny.railway.state.measures, package.id)
    decided = Decided(decision_on(line, "accept"))

    def over(now, *news):
        causes = {package.cause for package in tiny.step(now, *news).packages}
        state, model = tiny.railway.state, tiny.dispatch.task.model
        return expired(
            tiny.railway.legs, state.traffic, model.cancelled, [decided.decision], causes
        )

    assert (over("08:46", decided), over("09:30"), over("10:15")) == ([], [], [])
    assert over("10:25") == [decided.decision.id]
    tiny.step("10:26", Undone(decided.decision.id))
    assert tiny.dispatch.task.model.cancelled.sum() == 4
