"""`wissel solve`: problem files in, plan files out."""

import re
import time
from pathlib import Path

import click

from wissel.dmpc.method import Method
from wissel.dmpc.step import plan_step
from wissel.errors import InfeasibleError, InputError
from wissel.formats.plan_file import write_plan
from wissel.formats.problem_file import read_problem
from wissel.solvers import load_solver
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
    """Solve problem files (.json or .json.gz)."""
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
    problem = read_problem(source)
    began = time.perf_counter()
    try:
        outcome = plan_step(problem, method)
    except InfeasibleError as error:
        raise InfeasibleError(f"{source}: {error}") from None
    seconds = time.perf_counter() - began
    plan = outcome.plan
    write_plan(plan, target, seconds)
    result: dict[str, object] = {
        "problem": str(source),
        "plan": str(target),
        "cost": plan.cost,
        "bound": plan.bound,
        "optimal": plan.optimal,
        "rounds": outcome.rounds,
        "converged": outcome.converged,
        "seconds": round(seconds, 6),
    }
    quality = "optimal" if plan.optimal else f"bound {plan.bound:,.0f}"
    return result, f"{target}: cost {plan.cost:,.0f} ({quality}) in {seconds:.3f} s"
