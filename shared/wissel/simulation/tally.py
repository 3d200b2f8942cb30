"""What became of the instructions in a closed loop."""

from msgspec import structs

from wissel.advice.instructions import Instruction
from wissel.operation.bulletin import Bulletin


class InstructionTally:
    """Give it every step's bulletin. An instruction is the same for as long as its id is listed."""

    def __init__(self) -> None:
        self.carried_out: list[Instruction] = []
        """Those whose deadline came, each as it stood then."""
        self.given = 0
        """All that were listed, the provisional ones too."""
        self.withdrawn = 0
        """Those that went before their deadline: nothing that they asked is asked any more."""
        self.firm = 0
        """Those that ceased to be provisional."""
        self.firm_withdrawn = 0
        """Those of which all the firm moves went before the deadline."""
        self._standing: dict[str, Instruction] = {}
        self._firm: set[str] = set()
        self._expired: set[str] = set()

    def add(self, bulletin: Bulletin) -> None:
        self.carried_out += [each for each in bulletin.expired if each.id not in self._expired]
        self._expired = {each.id for each in bulletin.expired}
        asked = {move.request for each in bulletin.instructions for move in each.moves}
        refused = {m.matter for d in bulletin.decisions for m in d.binding() if m.rejected}
        for before in self._standing.values():
            if before.by_s < bulletin.now or any(move.under_way for move in before.moves):
                continue
            if not any(move.matter in refused for move in before.moves):
                kept = [move for move in before.moves if move.request in asked]
                self.withdrawn += not kept
                self.firm_withdrawn += not (before.provisional or any(move.firm for move in kept))
        current = {each.id: each for each in bulletin.instructions}
        firm = {each.id for each in bulletin.instructions if not each.provisional}
        self.given += len(current.keys() - self._standing.keys())
        self.firm += len(firm - self._firm)
        self._standing, self._firm = current, firm | (self._firm & current.keys())

    def finish(self) -> None:
        """The loop has ended, and the trains follow its last plan."""
        left = (each for each in self._standing.values() if each.id not in self._expired)
        self.carried_out += [structs.replace(each, provisional=False) for each in left]
        self.carried_out.sort(key=lambda each: each.by_s)
