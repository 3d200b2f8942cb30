"""A dispatcher's answer to measures."""

from typing import Literal

from wissel.advice.decisions import Decision
from wissel.measures.planning import Measures
from wissel.measures.published import measure_id, package_id
from wissel.network.legs import Legs
from wissel.traffic.cuts import LineMeasures
from wissel.traffic.state import Traffic


def decision_on(line: LineMeasures, verdict: Literal["accept", "reject"]) -> Decision:
    """It carries the measures, so that the journal has exactly what the dispatcher saw."""
    key = line.cuts[0].train if line.cuts else ""
    return Decision(
        id=line.id,
        verdict=verdict,
        kind="measures",
        text=f"The measures for {line.line}.",
        first_key=key,
        second_key=key,
        route=(),
        measures=line,
    )


def lines_named(measures: Measures, id_: str) -> list[LineMeasures]:
    """The lines' measures that an id stands for: a package's, a line's, or one measure's."""
    lines = {line.id: line for proposal in measures.proposals for line in proposal.lines}
    lines |= {line.id: line for line in measures.in_force}
    return [
        line
        for line in lines.values()
        if id_ in (line.id, package_id(line.cause), *(measure_id(line, cut) for cut in line.cuts))
    ]


def answer(
    line: LineMeasures, verdict: str, earlier: Decision | None, *, applied: bool
) -> Decision | None:
    """The decision that stands on a line after a verdict or an undo, if any.

    Measures that are `applied` without being asked for can only be undone by rejecting them.
    """
    if verdict == "undo" and (earlier or not applied):
        return None
    wanted: Literal["accept", "reject"] = "accept" if verdict == "accept" else "reject"
    return earlier if earlier and earlier.verdict == wanted else decision_on(line, wanted)


def has_begun(legs: Legs, traffic: Traffic, measures: Measures, lines: list[LineMeasures]) -> bool:
    """Whether a unit has already left as another train under any of these lines' measures."""
    turns = (cut.turn(legs) for line in lines if line in measures.in_force for cut in line.cuts)
    return any(turn and traffic.done[turn[1]] for turn in turns)
