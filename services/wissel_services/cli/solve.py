"""`wissel solve`: problem files in, plan files out."""

import re
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import NamedTuple

import click
from msgspec.structs import replace

from wissel.dmpc.method import CONTROLLING, Method
from wissel.dmpc.rounds import Outcome
from wissel.dmpc.step import plan_step
from wissel.errors import InfeasibleError, InputError
from wissel.formats.displib import NeedsRoutesError, Translation
from wissel.formats.displib_file import DisplibProblem, is_displib, read_displib, write_solution
from wissel.formats.displib_routes import RouteTranslation
from wissel.formats.plan_file import write_plan
from wissel.formats.problem_file import read_problem
from wissel.problem import Problem
from wissel.solvers import any_plan, load_solver
from wissel.solvers.interruption import INTERRUPTED
from wissel_services.cli.cores import core_count
from wissel_services.cli.options import PATH, json_option, method_options
from wissel_services.cli.terminal import compile_kernel, emit_json, note, progress, say, waiting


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
            if INTERRUPTED.is_set():
                break
    if INTERRUPTED.is_set():
        INTERRUPTED.clear()
        for refusal in refusals:
            note(f"wissel: {refusal}")
        if as_json:
            emit_json({"plans": results})
        raise click.Abort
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


class _Answer(NamedTuple):
    """What is reported of a plan that was written."""

    cost: float
    bound: float | None
    optimal: bool
    seconds: float
    rounds: int = 1
    converged: bool = True


def _solve_file(source: Path, target: Path, method: Method) -> tuple[dict[str, object], str]:
    """Write one plan. The result is its entry in the JSON, and a line for people."""
    if is_displib(source):
        displib = read_displib(source)
        try:
            answer = _solve_displib(displib, source.name, target, method)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
    else:
        problem = read_problem(source)
        try:
            outcome, seconds = _plan(problem, method)
        except InfeasibleError as error:
            raise InfeasibleError(f"{source}: {error}") from None
        plan = outcome.plan
        write_plan(plan, target, seconds)
        answer = _Answer(
            plan.cost, plan.bound, plan.optimal, seconds, outcome.rounds, outcome.converged
        )
    result: dict[str, object] = {
        "problem": str(source),
        "plan": str(target),
        "cost": answer.cost,
        "bound": answer.bound,
        "optimal": answer.optimal,
        "rounds": answer.rounds,
        "converged": answer.converged,
        "seconds": round(answer.seconds, 6),
    }
    quality = "optimal" if answer.optimal else f"bound {answer.bound:,.0f}"
    return result, f"{target}: cost {answer.cost:,.0f} ({quality}) in {answer.seconds:.3f} s"


def _plan(problem: Problem, method: Method) -> tuple[Outcome, float]:
    """The outcome, and the seconds that it took."""
    began = time.perf_counter()
    start = any_plan(problem)
    outcome = plan_step(problem, _after(method, time.perf_counter() - began), start)
    return outcome, time.perf_counter() - began


def _solve_displib(displib: DisplibProblem, name: str, target: Path, method: Method) -> _Answer:
    """Equal tracks are solved as places where that is possible, since it needs no routes."""
    if method.solver == "milp":
        # SCIP's tolerances are coarser than the fractions of a second that order the trains.
        raise InputError("DISPLIB problems need the solver search or cpsat")
    try:
        translation = Translation(displib)
    except NeedsRoutesError as error:
        if method.solver != "search" or method.strategy not in CONTROLLING:
            raise InputError(
                f"{error}, so it needs the solver search, and a strategy that plans"
            ) from None
        return _solve_with_routes(displib, name, target, method.time_limit)
    is_search = method.solver == "search"
    with _ctrl_c_ends_search() if is_search else nullcontext(), waiting(f"Solving {name}"):
        outcome, seconds = _plan(translation.problem, method)
    solution, bound = translation.solution(outcome.plan), translation.bound(outcome.plan)
    write_solution(displib, solution, target)
    cost = solution.objective_value
    return _Answer(cost, bound, bound == cost, seconds, outcome.rounds, outcome.converged)


def _solve_with_routes(
    displib: DisplibProblem, name: str, target: Path, time_limit: float | None
) -> _Answer:
    from wissel.solvers.route_solving import load_route_search, solve_routes

    translation = RouteTranslation(displib)
    with waiting("Loading the search for routes, which is compiled on its first use"):
        load_route_search(translation.problem)
    began = time.perf_counter()
    with _ctrl_c_ends_search(), progress(f"Solving {name}") as bar:
        bar.bar_format = "{desc}: {elapsed}{postfix}"

        def report(cost: float | None) -> None:
            bar.postfix = "no solution yet" if cost is None else f"best cost {cost:,.0f}"
            bar.update()

        plan = solve_routes(translation.problem, time_limit, core_count(), report)
    solution, bound = translation.solution(plan), translation.bound(plan)
    write_solution(displib, solution, target)
    cost = solution.objective_value
    return _Answer(cost, bound, bound == cost, time.perf_counter() - began)


@contextmanager
def _ctrl_c_ends_search() -> Iterator[None]:
    """The first Ctrl-C makes the search return its best plan. A second one aborts as usual."""
    usual = signal.getsignal(signal.SIGINT)
    if not callable(usual) or threading.current_thread() is not threading.main_thread():
        yield
        return

    def interrupt(number: int, frame: object) -> None:
        signal.signal(signal.SIGINT, usual)
        INTERRUPTED.set()

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)


def _after(method: Method, seconds: float) -> Method:
    """The method with what these seconds have left of its time limit."""
    if method.time_limit is None:
        return method
    return replace(method, time_limit=max(method.time_limit - seconds, method.time_limit / 10))
