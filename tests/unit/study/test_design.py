"""The order of a study's work, and which scenarios count."""

from wissel_services.study.design import complete, pieces_of, schedule


def test_parts_advance_evenly_and_in_scenario_order():
    """Half the work is half of each part."""
    pieces = schedule({"1": 4, "areas": 2})
    assert [(piece.part, piece.scenario) for piece in pieces] == [
        ("1", 1),
        ("areas", 1),
        ("1", 2),
        ("1", 3),
        ("areas", 2),
        ("1", 4),
    ]


def test_only_scenarios_before_the_first_gap_count():
    """A quick third scenario must not be reported while the slow second lacks a loop."""
    done = {piece: [piece.scenario] for piece in schedule({"2": 3})}
    assert [set(results) for results in complete(done, "2", 2)] == [{1}, {2}]
    del done[pieces_of("2", 2)[-1]]
    assert [set(results) for results in complete(done, "2", 3)] == [{1}]
