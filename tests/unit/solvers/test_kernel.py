"""Compiling once, and finding the result again."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import asdict, replace

import wissel
from tests.problems import random_line, random_single_track
from wissel.solvers import is_compiled, solve, warm_up
from wissel.solvers.kernel import cache, flips, improve, layout, paths, settle

ENTRIES = (paths._find_paths, paths._test_sides, layout._fill, improve.improve, settle.mend)
ENTRIES += (flips.revert_groups, flips.cost_reversed)
NO_COMPILER = """
from numba.core import dispatcher
dispatcher._FunctionCompiler.compile = None
import sys, wissel.solvers
assert wissel.solvers.is_compiled()
wissel.solvers.warm_up()
assert "ortools" not in sys.modules
"""


def run_python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def versions_without_routes():
    return [sum("Routing" not in str(each) for each in entry.signatures) for entry in ENTRIES]


def test_warming_up_covers_every_kind_of_array():
    """Arrays from the bus are read-only, and others may be strided."""
    warm_up()
    assert is_compiled()
    assert versions_without_routes() == [1] * len(ENTRIES)
    for problem in (random_line(1), random_single_track(1, trains=5)):
        arrays = {k: v for k, v in asdict(problem).items() if isinstance(v, np.ndarray)}
        strided = {name: np.repeat(array, 2, axis=0)[::2] for name, array in arrays.items()}
        for array in strided.values():
            array.flags.writeable = False
        assert solve(replace(problem, **strided)).cost == solve(problem).cost
    assert versions_without_routes() == [1] * len(ENTRIES)


def test_full_cache_serves_without_compiling_or_writing(tmp_path):
    """As in an image, where the cache was built earlier and the disk is read-only."""
    warm_up()
    folder = shutil.copytree(cache.folder(), tmp_path / cache.folder().name)
    os.utime(folder, (0, 0))  # Any file made in it, even for a moment, would change this.
    result = run_python(NO_COMPILER, NUMBA_CACHE_DIR=str(tmp_path))
    assert result.returncode == 0, result.stderr
    assert folder.stat().st_mtime == 0


def test_change_to_a_callee_gives_another_cache(tmp_path):
    """No entry point is in the changed file, so numba alone would miss it."""
    package = shutil.copytree(Path(wissel.__file__).parent, tmp_path / "wissel")
    code = "from wissel.solvers.kernel import cache; print(cache.fingerprint(), end='')"
    assert run_python(code, PYTHONPATH=str(tmp_path)).stdout == cache.fingerprint()
    with (package / "solvers/kernel/bound.py").open("a") as file:
        file.write("\n")
    assert run_python(code, PYTHONPATH=str(tmp_path)).stdout not in ("", cache.fingerprint())


def test_cache_moves_to_the_user_where_it_cannot_be_written(tmp_path):
    """A file stands where the first choice of folder would be."""
    (tmp_path / "file").touch()
    code = "from wissel.solvers.kernel import cache; print(cache.folder().parent, end='')"
    result = run_python(code, NUMBA_CACHE_DIR=str(tmp_path / "file"), XDG_CACHE_HOME=str(tmp_path))
    assert result.stdout == str(tmp_path / "wissel")


OTHER_NUMBA = """
import numba
numba.__version__ = "0.99.0"
{change}
import numpy as np
from tests.problems import overtaking
from wissel.solvers import times
from wissel.solvers.kernel import jit
print(jit.HOOKS is not None, times.sides_that_hold(overtaking(), np.array([540, 360])).tolist())
"""


@pytest.mark.parametrize(
    ("change", "has_hooks"),
    [("", True), ("del numba.core.dispatcher._DispatcherBase.get_call_template", False)],
)
def test_another_numba_gets_the_hooks_only_if_they_work(tmp_path, change, has_hooks):
    """Either way the code runs, and is kept in the folder that is named after the source."""
    result = run_python(OTHER_NUMBA.format(change=change), NUMBA_CACHE_DIR=str(tmp_path))
    assert result.stdout == f"{has_hooks} [[False, True]]\n", result.stderr
    assert list(tmp_path.glob(f"kernel-{cache.fingerprint()}/**/*_test_sides*.nbc"))
