"""What became of the instructions in a closed loop."""

from typing import Final

from wissel.advice.instructions import Instruction
from wissel.advice.moves import Move
from wissel.operation.bulletin import Bulletin

DUE_SOON_S: Final = 10 * 60


class InstructionTally:
    """Give it every step's bulletin. An instruction is the same for as long as its id is listed."""

    def __init__(self) -> None:
        self.carried_out: list[Instruction] = []
        """Those whose deadline came, each as it stood then."""
        self.given = 0
        self.withdrawn = 0
        """Those that went before their deadline: nothing that they asked is asked any more."""
        self.due_soon = 0
        """Those that came within ten minutes of their deadline."""
        self.withdrawn_when_due_soon = 0
        self._standing: dict[str, Instruction] = {}
        self._due_soon: set[str] = set()
        self._expired: set[str] = set()

    def add(self, bulletin: Bulletin) -> None:
        self.carried_out += [each for each in bulletin.expired if each.id not in self._expired]
        self._expired = {each.id for each in bulletin.expired}
        asked = {_request(move) for each in bulletin.instructions for move in each.moves}
        refused = {m.matter for d in bulletin.decisions for m in d.binding() if m.rejected}
        for name, before in self._standing.items():
            if before.by_s < bulletin.now or any(move.under_way for move in before.moves):
                continue
            is_kept = any(_request(move) in asked for move in before.moves)
            if not is_kept and not any(move.matter in refused for move in before.moves):
                self.withdrawn += 1
                self.withdrawn_when_due_soon += name in self._due_soon
        current = {each.id: each for each in bulletin.instructions}
        soon = {name for name, each in current.items() if each.by_s <= bulletin.now + DUE_SOON_S}
        self.given += len(current.keys() - self._standing.keys())
        self.due_soon += len(soon - self._due_soon)
        self._standing, self._due_soon = current, soon | (self._due_soon & current.keys())

    def finish(self) -> None:
        """The loop has ended, and the trains follow its last plan."""
        self.carried_out += [e for e in self._standing.values() if e.id not in self._expired]
        self.carried_out.sort(key=lambda each: each.by_s)


def _request(move: Move) -> tuple[str, ...]:
    """What a move asks, whatever its times."""
    return (move.kind, move.first_key, move.second_key, move.route[-1 if move.oncoming else 0])
