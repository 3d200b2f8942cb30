import pytest

from wissel_services.study.days import margin_95, summarise_days
from wissel_services.study.design import DayResult, Result


def result(strategy, train_delay_s):
    counts = {"carried_out": 80, "given": 100, "withdrawn": 20}
    firm = {"firm": 50, "firm_withdrawn": 2}
    day = DayResult(ignored_percent=0, hours=10, train_delay_s=train_delay_s, **counts, **firm)
    same = {"areas": 4, "horizon_min": 75, "breaks": 0, "cpu_s": (), "finished": True}
    return Result(strategy=strategy, delay_s=600, cost_s=600, day=day, **same)


def test_each_day_is_compared_with_first_come_on_that_day():
    """10% and 30% have a standard error of 10."""
    days = [[result("first_come", a), result("lookahead", b)] for a, b in ((100, 90), (1000, 700))]
    _, row = summarise_days(days)
    assert (row["train_delay_saved_percent"], row["train_delay_saved_margin"]) == (20, 127.06)
    assert (row["instructions_an_area_and_hour"], row["withdrawn_percent"]) == (2, 20)
    assert row["firm_withdrawn_percent"] == 4


@pytest.mark.parametrize(("count", "student"), [(6, 2.571), (10, 2.262), (30, 2.045)])
def test_the_margin_follows_students_table(count, student):
    """Values of -1 and 1 have a standard error of one over the root of the degrees of freedom."""
    margin = margin_95([-1, 1] * (count // 2))
    assert margin == pytest.approx(student / (count - 1) ** 0.5, rel=0.005)
