"""A plan, laid out for the compiled code to change in place."""

from typing import TYPE_CHECKING, NamedTuple

from wissel.arrays import Flags, Ints
from wissel.problem import Plan, Problem
from wissel.solvers.handovers import chains_of
from wissel.solvers.limits import least_gain

if TYPE_CHECKING:
    from wissel.solvers.kernel.graph import Graph
    from wissel.solvers.kernel.neighbourhood import Neighbourhood
    from wissel.solvers.kernel.tree import Tree


class Workspace(NamedTuple):
    """What the kernel's entry points take as their first arguments."""

    graph: "Graph"
    tree: "Tree"
    hood: "Neighbourhood"

    @classmethod
    def of(
        cls, problem: Problem, floor: Ints, plan: Plan, preferred: Flags, *, decide_all: bool
    ) -> "Workspace":
        """Lay a plan out. Without `decide_all`, choices that hold nobody back are left open."""
        from wissel.solvers.kernel.layout import build_graph
        from wissel.solvers.kernel.neighbourhood import build_neighbourhood
        from wissel.solvers.kernel.tree import build_tree

        graph = build_graph(problem, floor, plan, preferred, decide_all=decide_all)
        tree = build_tree(graph, least_gain(problem, plan.cost))
        return cls(graph, tree, build_neighbourhood(problem, graph))

    def wish(self, problem: Problem, times: Ints, handovers: Ints | None = None) -> None:
        """Where a place is full, follow these handovers, or else the order at these times."""
        stays = self.graph.stays
        stays["wished_entry"] = times[stays["enter"]]
        stays["wished_release"] = times[stays["leave"]] + stays["margin"]
        if handovers is not None:
            first, turn = chains_of(problem, handovers)
            stays["chain"], stays["turn"] = first[stays["number"]], turn[stays["number"]]

    def times(self) -> Ints:
        times: Ints = self.graph.events["time"].copy()
        return times

    def changed(self) -> Flags:
        """The sides of the choices, if all are decided."""
        changed: Flags = self.graph.choices["side"] % 2 == 1
        return changed
