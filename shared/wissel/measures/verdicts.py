"""A dispatcher's answer to measures."""

from typing import Literal

from wissel.advice.decisions import Decision
from wissel.measures.planning import Measures
from wissel.measures.published import measure_id, package_id
from wissel.traffic.cuts import LineMeasures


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
