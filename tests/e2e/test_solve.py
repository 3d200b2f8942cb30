"""`wissel solve`, run as a user would."""

import json
import os
import pty
import signal
import subprocess
import sys
import termios
from pathlib import Path

import pytest

from tests.problems import make_problem, order, overtaking
from wissel.formats.problem_file import write_problem


def solve(folder, *arguments):
    command = [Path(sys.executable).with_name("wissel"), "solve", *arguments, "--out-dir", "plans"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_each_problem_gives_a_plan_file(tmp_path):
    """With --json, standard output holds one object and nothing else."""
    write_problem(overtaking(), tmp_path / "a.json.gz")
    write_problem(overtaking(), tmp_path / "b.2.json")
    stored = Path(__file__).parents[1] / "stored/problem-version-2.json"
    result = solve(tmp_path, "a.json.gz", "b.2.json", stored, "--json")
    # In the last, the stopping train keeps out of the one track until the express has passed.
    assert [plan["cost"] for plan in json.loads(result.stdout)["plans"]] == [540, 540, 230 + 240]
    assert sorted(path.name for path in (tmp_path / "plans").iterdir()) == [
        "a.plan.json",
        "b.2.plan.json",
        "problem-version-2.plan.json",
    ]


def test_bad_files_are_named_and_the_rest_is_solved(tmp_path):
    """One is missing, and in another both trains must go first."""
    write_problem(make_problem([0, 0], choices=[order(0, 1)], latest=[0, 0]), tmp_path / "no.json")
    write_problem(overtaking(), tmp_path / "good.json")
    result = solve(tmp_path, "gone.json", "no.json", "good.json")
    assert result.returncode == 2
    assert "gone.json: can't be read" in result.stderr
    assert "no.json: no plan exists" in result.stderr
    assert (tmp_path / "plans/good.plan.json").exists()


def test_two_inputs_with_one_output_are_refused(tmp_path):
    """Before anything is written."""
    result = solve(tmp_path, "a.json", "old/a.json.gz")
    assert (result.returncode, "would both be written" in result.stderr) == (2, True)
    assert not (tmp_path / "plans").exists()


def test_reference_problems_pass_the_independent_check(tmp_path, shared_data):
    """One of each kind, within 1% of the best known cost."""
    best = {"dutch/t10-h60-s3": 119777, "lines/trackB7": 56119}
    sources = {name: shared_data / f"problems/{name}.json.gz" for name in best}
    assert solve(tmp_path, *sources.values()).returncode == 0
    for name, source in sources.items():
        plan = tmp_path / f"plans/{Path(name).name}.plan.json"
        check = [sys.executable, shared_data.parent / "tools/check_plan.py", source, plan]
        assert best[name] <= float(subprocess.check_output(check)) <= 1.01 * best[name]


def test_displib_problems_are_known_by_their_content(tmp_path, shared_data):
    """One is solved to its proven optimum, one has no solution, and one needs routes."""
    names = ["displib/nor1_critical_0.json.gz", "displib-tiny/infeasible2.json"]
    sources = [shared_data / "problems" / name for name in [*names, "displib/swi_1.json.gz"]]
    result = solve(tmp_path, *sources)
    assert result.returncode == 2
    assert "infeasible2.json: no plan exists" in result.stderr
    assert "swi_1.plan.json: cost 0 (optimal)" in result.stdout
    plan, _ = sorted((tmp_path / "plans").iterdir())
    assert json.loads(plan.read_text()).keys() == {"objective_value", "events"}
    check = [sys.executable, shared_data.parent / "tools/check_displib.py", sources[0], plan]
    assert int(subprocess.check_output(check)) == 4133
    assert "cost 4,133" in result.stdout


@pytest.mark.parametrize("name", ["wab_small_1", "nor5_small_1"])
def test_ctrl_c_keeps_the_best_displib_solution(tmp_path, shared_data, name):
    """With routes and without. The signal comes once the command says that it is solving."""
    source = shared_data / f"problems/displib/{name}.json.gz"
    command = [Path(sys.executable).with_name("wissel"), "solve", source, "--json"]
    command += ["--time-limit", "30", "--out-dir", tmp_path]
    terminal, stderr = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=stderr) as process:
        os.close(stderr)
        shown = b""
        while f"Solving {name}".encode() not in shown:
            shown += os.read(terminal, 1000)
        process.send_signal(signal.SIGINT)
        (summary,) = json.loads(process.communicate()[0])["plans"]
    os.close(terminal)
    assert process.returncode == 1
    assert summary["seconds"] < 25
    check = [sys.executable, shared_data.parent / "tools/check_displib.py", source, summary["plan"]]
    assert int(subprocess.check_output(check)) == summary["cost"]
