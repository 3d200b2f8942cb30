import pytest

from benchmarks.audit import violations
from tests.railway import OVERTAKE, Tiny, late
from wissel.clock import parse_clock
from wissel.operation.inputs import Disturbed
from wissel.simulation import scenario
from wissel.simulation.loop import simulate
from wissel.simulation.noisy_day import DayNews, NoisyDay
from wissel.simulation.rivals import simulate_first_come

AT, UNTIL = parse_clock("09:55"), parse_clock("10:45")
LINE = {
    f"t{start}": ", ".join(f"{name} 10:{start + 5 * k:02}" for k, name in enumerate("ABCD"))
    for start in range(0, 30, 5)
}


def run(tiny, day, *inputs):
    return simulate(tiny.dispatch, tiny.railway.legs, tiny.settings, AT, inputs, day=day)


def test_a_delay_is_learnt_only_in_the_minute_in_which_it_happens(tmp_path, monkeypatch):
    """Every train is delayed here. The run still keeps every rule, and is the same each time."""
    monkeypatch.setattr(scenario, "SHARE", 1)
    tiny, day, ahead_s = Tiny(tmp_path, LINE, settings={"lead_s": 60}), NoisyDay(1, UNTIL), []
    legs, before_step = tiny.railway.legs, DayNews.before_step

    def watched(self, last, now):
        news = before_step(self, last, now)
        expected = dict(zip(last.forecast.events.tolist(), last.forecast.times, strict=True))
        for entry in (each.disturbance for each in news if isinstance(each, Disturbed)):
            if entry.kind != "withdrawn":
                event = int(entry.id.split("-")[1]) + (entry.kind == "running")
                ahead_s.append(expected[event] - now)
        return news

    monkeypatch.setattr(DayNews, "before_step", watched)
    result = run(tiny, day)
    assert len(ahead_s) > len(LINE) and 0 <= min(ahead_s) <= max(ahead_s) < 60
    assert result.last.settled and result.delay_s > 0
    times = {event: int(result.times[event]) for event in result.ran.nonzero()[0].tolist()}
    assert violations(tiny.network, tiny.settings.rules, times) == []
    rival = [simulate_first_come(legs, tiny.settings, AT, [], day=day) for _ in range(2)]
    assert rival[0].delay_s == rival[1].delay_s > 0


@pytest.mark.parametrize(("share", "first"), [(0, "fast"), (1, "slow")])
def test_an_ignored_instruction_is_not_carried_out(tmp_path, share, first):
    tiny = Tiny(tmp_path, OVERTAKE, settings={"lead_s": 60})
    result = run(tiny, NoisyDay(3, AT + 720, share), tiny.entry("09:55", **late("slow", "A", 5)))
    legs = tiny.railway.legs
    leaves = {t: result.times[legs.train_events(legs.by_key[tiny.key(t)])[0]] for t in OVERTAKE}
    assert min(leaves, key=leaves.get) == first
    assert (result.instructions.given, result.instructions.withdrawn) == (1, 0)


def test_an_instruction_that_goes_before_its_deadline_counts_as_withdrawn(tmp_path):
    """At 10:00, `fast` turns out to be late too."""
    tiny = Tiny(tmp_path, OVERTAKE, settings={"lead_s": 60})
    news = tiny.entry("10:00", **late("fast", "A", 20, known_at="10:00"))
    tally = run(tiny, None, tiny.entry("09:55", **late("slow", "A", 5)), news).instructions
    assert (tally.given, tally.withdrawn, tally.firm, tally.firm_withdrawn) == (1, 1, 1, 1)
    assert tally.carried_out == []


def test_a_provisional_instruction_that_goes_is_counted_apart(tmp_path):
    """The same an hour later, with the news still at 10:00."""
    runs = {trip: calls.replace("10:", "11:") for trip, calls in OVERTAKE.items()}
    tiny = Tiny(tmp_path, runs, settings={"lead_s": 60, "horizon_s": 7200})
    news = tiny.entry("10:00", **late("fast", "A", 20, known_at="10:00"))
    tally = run(tiny, None, tiny.entry("09:55", **late("slow", "A", 5)), news).instructions
    assert (tally.given, tally.withdrawn, tally.firm, tally.firm_withdrawn) == (1, 1, 0, 0)
