"""`wissel solve`: problem files in, plan files out."""

import re
import time
from pathlib import Path

import click
from msgspec.structs import replace

from wissel.dmpc.method import Method
from wissel.dmpc.step import plan_step
from wissel.errors import InfeasibleError, InputError
from wissel.formats.displib import Translation
from wissel.formats.displib_file import is_displib, read_displib, write_solution
from wissel.formats.plan_file import write_plan
from wissel.formats.problem_file import read_problem
from wissel.solvers import any_plan, load_solver
from wissel_services.cli.options import PATH, json_option, method_options
from wissel_services.cli.terminal import compile_kernel, emit_json, note, progress, say


@click.command("solve")
@click.argument("problems", metavar="PROBLEM...", nargs=-1, required=True, type=PATH)
@click.option(
    "--out-dir", required=True, type=PATH, metavar="DIR", help="NAME.json gives DIR/NAME.plan.json."
)
@method_options
@json_option
def command(problems: tuple[Path, ...], out_dir: Path, method: Method, as_json: bool) -> None:
    """Solve problem files (.json or .json.gz), in Wissel's format or DISPLIB's."""
    targets = _plan_paths(problems, out_dir)
    try:
        out_dir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out_dir}: can't make this folder: {error.strerror}") from None
    compile_kernel()
    load_solver(method.solver)
    results, refusals = [], []
    with progress("Solving", len(targets), unit="problem") as bar:
        for target, source in targets.items():
            # One bad file doesn't cost the others their plans.
            try:
                result, summary = _solve_file(source, target, method)
            except InputError as error:
                refusals.append(str(error))
            else:
                results.append(result)
                bar.clear()
                (note if as_json else say)(summary)
            bar.update()
    if refusals:
        raise InputError("\n".join(refusals))
    if as_json:
        emit_json({"plans": results})


def _plan_paths(problems: tuple[Path, ...], out_dir: Path) -> dict[Path, Path]:
    """For each plan file, its problem file."""
    sources: dict[Path, Path] = {}
    inputs = {source.resolve() for source in problems}
    for source in problems:
        target = out_dir / (re.sub(r"(?i)(\.json)?(\.gz)?$", "", source.name) + ".plan.json")
        if target in sources:
            raise InputError(f"{sources[target]} and {source} would both be written to {target}")
        if target.resolve() in inputs:
            raise InputError(f"the plan for {source} would overwrite the problem file {target}")
        sources[target] = source
    return sources


def _solve_file(source: Path, target: Path, method: Method) -> tuple[dict[str, object], str]:
    """Write one plan. The result is its entry in the JSON, and a line for people."""
    translation = _translate(source, method) if is_displib(source) else None
    problem = translation.problem if translation else read_problem(source)
    began = time.perf_counter()
    try:
        start = any_plan(problem)
        outcome = plan_step(problem, _after(method, time.perf_counter() - began), start)
    except InfeasibleError as error:
        raise InfeasibleError(f"{source}: {error}") from None
    seconds = time.perf_counter() - began
    plan = outcome.plan
    if translation:
        solution = translation.solution(plan)
        write_solution(translation.source, solution, target)
        cost: float = solution.objective_value
        bound: float | None = translation.bound(plan)
        optimal = bound == cost
    else:
        write_plan(plan, target, seconds)
        cost, bound, optimal = plan.cost, plan.bound, plan.optimal
    result: dict[str, object] = {
        "problem": str(source),
        "plan": str(target),
        "cost": cost,
        "bound": bound,
        "optimal": optimal,
        "rounds": outcome.rounds,
        "converged": outcome.converged,
        "seconds": round(seconds, 6),
    }
    quality = "optimal" if optimal else f"bound {bound:,.0f}"
    return result, f"{target}: cost {cost:,.0f} ({quality}) in {seconds:.3f} s"


def _translate(source: Path, method: Method) -> Translation:
    displib = read_displib(source)
    if method.solver == "milp":
        # SCIP's tolerances are coarser than the fractions of a second that order the trains.
        raise InputError(f"{source}: DISPLIB problems need the solver search or cpsat")
    try:
        return Translation(displib)
    except InputError as error:
        raise type(error)(f"{source}: {error}") from None


def _after(method: Method, seconds: float) -> Method:
    """The method with what these seconds have left of its time limit."""
    if method.time_limit is None:
        return method
    return replace(method, time_limit=max(method.time_limit - seconds, method.time_limit / 10))
