"""The short form of `make chaos`, on loopback."""

from benchmarks.chaos_trial import trial
from wissel import solvers


def test_a_cluster_survives_its_leaders_death_and_other_faults(tmp_path):
    """How long recovery may take is for the benchmark to judge, on a quiet machine."""
    solvers.warm_up()
    result = trial(tmp_path, servers=3, faults=3, seed="1 cluster")
    assert any(fault.target == "leader" for fault, _ in result.recoveries)
    assert len(result.flaws) == 8 and not any(result.flaws.values()), result.flaws
