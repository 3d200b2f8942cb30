"""The short form of `make chaos`."""

from benchmarks.chaos import trial
from wissel import solvers


def test_a_cluster_survives_its_leaders_death_and_other_faults(tmp_path):
    """How long recovery may take is for the benchmark to judge, on a quiet machine."""
    solvers.warm_up()
    figures = trial(tmp_path, servers=3, faults=3, seed=1)
    assert any("leader" in figure.what for figure in figures)
    checks = [figure for figure in figures if not figure.target.endswith(" s")]
    assert len(checks) == 7 and all(figure.passed for figure in checks), checks
