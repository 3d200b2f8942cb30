"""The reported figures, against sums worked by hand."""

from wissel_services.study.design import Result
from wissel_services.study.summary import scenario_rows, summarise


def result(strategy, delay_min, *, breaks=0, horizon_min=60, cpu_s=(1.0,), optimum_min=None):
    return Result(
        strategy=strategy,
        areas=4,
        horizon_min=horizon_min,
        delay_s=60 * delay_min,
        breaks=breaks,
        cost_s=60.0 * (delay_min + 30 * breaks),
        cpu_s=cpu_s,
        finished=True,
        optimum_s=None if optimum_min is None else 60.0 * optimum_min,
    )


STEPS = [
    [result("global", 100, optimum_min=100), result("dmpc4", 80, breaks=1)],
    [result("global", 200), result("dmpc4", 190)],
    [result("global", 125, optimum_min=100), result("dmpc4", 130)],
]


def test_gaps_compare_cost_so_that_breaking_a_connection_is_no_free_gain():
    """The gaps are 10%, -5% and 4%, although the first plan has less delay than global's."""
    _, row = summarise("1", STEPS)
    assert (row["mean_gap_percent"], row["max_gap_percent"]) == (3, 10)
    assert (row["mean_extra_min"], row["mean_breaks"]) == (1.6667, 0.3333)
    assert (row["better_than_global"], row["worse_than_global"]) == (1, 2)


def test_a_gap_to_the_optimum_counts_only_proven_scenarios():
    """Global itself can miss a proven optimum."""
    central, row = summarise("1", STEPS)
    assert (central["optimum_known"], central["proven_optimal"]) == (2, 1)
    assert central["mean_gap_to_optimum_percent"] == 12.5
    assert row["mean_gap_to_optimum_percent"] == 20
    assert [row["proven_optimal"] for row in scenario_rows("1", STEPS)] == [1, 0, 0, 0, 0, 0]
    assert summarise("1", STEPS[1:2])[0]["mean_gap_to_optimum_percent"] is None


def test_a_scenario_without_delay_has_no_gap():
    """On a small network the delays can be over before control starts."""
    _, row = summarise("areas", [[result("global", 0), result("dmpc4", 0)]])
    assert row["mean_gap_percent"] == 0


def test_loops_are_compared_at_their_own_horizon_and_timed_on_ten_steps():
    """The slow eleventh step counts as a step, but not in the times."""
    loops = [
        result("none", 400, cpu_s=()),
        result("global", 100),
        result("global", 200, horizon_min=30),
        result("lookahead", 190, breaks=1, horizon_min=30, cpu_s=(1.0,) * 9 + (2.0, 50.0)),
    ]
    row = summarise("2", [loops, loops])[-1]
    assert (row["total_cost_min"], row["total_delay_min"], row["breaks"]) == (440, 380, 2)
    assert (row["saved_percent"], row["gap_percent"]) == (45, 10)
    assert (row["mean_steps"], row["max_cpu_s"]) == (11, 2)
