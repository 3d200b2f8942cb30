"""The inputs that stand: disturbances, sightings not yet taken in, and decisions."""

from collections.abc import Iterable
from typing import Final

from msgspec import Struct, structs

from wissel.advice.changes import short_id
from wissel.advice.decisions import Decision
from wissel.errors import InputError
from wissel.network.added import with_trains
from wissel.network.directory import Directory
from wissel.network.legs import Legs
from wissel.network.types import FIRST_S, Train
from wissel.operation.inputs import Decided, Disturbed, Ignored, Input, Sighted
from wissel.traffic.disturbances import Disturbance
from wissel.traffic.effects import Effect, resolve
from wissel.traffic.sightings import Sighting

MAX_DISTURBANCES: Final = 50_000


class StandingInputs(Struct, kw_only=True):
    """The part of a ledger that is stored."""

    disturbances: dict[str, Disturbed] = {}
    """By id. A withdrawal stays, so that a late copy of what it withdrew is known as such."""
    sightings: dict[str, Sighting] = {}
    sighted_at: int | None = None
    listed: set[str] | None = None
    """The keys of the trains that the live feed lists. None until a snapshot has come."""
    in_snapshot: set[str] = set()
    """Those of them that are in the pieces of the newest snapshot."""
    dropped: set[str] = set()
    """The trains that it has ceased to list since the last step."""
    decisions: dict[str, Decision] = {}
    ignored: dict[str, Ignored] = {}
    """By id, the instructions that are to be taken back at the next step."""


class Ledger:
    """Judges inputs against a network, and keeps those that it is given."""

    def __init__(self, legs: Legs, book: StandingInputs | None = None) -> None:
        self.legs = legs
        self.directory = Directory(legs.network)
        self.book = book or StandingInputs()
        self.effects = {
            key: self._resolve(entry)
            for key, entry in self.book.disturbances.items()
            if entry.disturbance.kind != "withdrawn"
        }

    def admit(self, disturbance: Disturbance, now: int) -> tuple[Disturbed, bool]:
        """The input for a disturbance, and whether it changes anything. Nothing is kept yet."""
        entry = Disturbed(disturbance, self.legs.network.origin, now)
        effect = None if disturbance.kind == "withdrawn" else self._resolve(entry)
        if effect is not None and not disturbance.id:
            disturbance = structs.replace(disturbance, id=self._id_for(disturbance, effect))
            entry = structs.replace(entry, disturbance=disturbance)
        known = self.book.disturbances.get(disturbance.id)
        if known is None:
            if effect is None and not disturbance.revision:
                raise InputError(f"no disturbance has the id {disturbance.id!r}", field="id")
            if len(self.book.disturbances) >= MAX_DISTURBANCES:
                raise InputError(f"a day takes at most {MAX_DISTURBANCES} disturbances")
            return entry, True
        if disturbance.revision:
            return entry, disturbance.revision > known.disturbance.revision
        same = effect is None or known.disturbance == disturbance
        return entry, not same or effect != self.effects.get(disturbance.id)

    def is_news(self, snapshot: Sighted) -> bool:
        last = self.book.sighted_at
        return last is None or snapshot.timestamp is None or snapshot.timestamp > last

    def apply(self, entry: Input) -> None:
        book = self.book
        if isinstance(entry, Disturbed):
            key = entry.disturbance.id
            if key not in self.effects:
                # Both keep one order, so that a ledger made from the book states the same problem.
                book.disturbances.pop(key, None)
            if entry.disturbance.kind == "withdrawn":
                self.effects.pop(key, None)
            else:
                self.effects[key] = self._resolve(entry)
            book.disturbances[key] = entry
        elif isinstance(entry, Sighted):
            self._take_snapshot(entry)
        elif isinstance(entry, Decided):
            book.decisions[entry.decision.id] = entry.decision
        elif isinstance(entry, Ignored):
            book.ignored[entry.decision.id] = entry
        else:
            book.decisions.pop(entry.id, None)

    def standing(self) -> list[Disturbance]:
        return [self.book.disturbances[key].disturbance for key in self.effects]

    def joined_by(self, trains: Iterable[Train]) -> "Ledger":
        """The ledger with these added trains. InputError if that makes a disturbance ambiguous."""
        legs = with_trains(self.legs, trains)
        return self if legs is self.legs else Ledger(legs, self.book)

    def carried_over(self, legs: Legs) -> "Ledger":
        """The ledger for the next day's network, without what no longer touches it.

        The evening's withdrawals stay, since late copies of what they withdrew may still come.
        """
        listed = self.book.listed and self.book.listed & legs.by_key.keys()
        carried = Ledger(legs, StandingInputs(sighted_at=self.book.sighted_at, listed=listed))
        for key, before in self.effects.items():
            entry = self.book.disturbances[key]
            try:
                effect = carried._resolve(entry)
            except InputError:
                continue
            over = any(r.end < FIRST_S and not r.open_ended for r in effect.restrictions)
            if set(effect.trains) <= set(before.trains) and not over:
                carried.apply(entry)
        evening = legs.network.origin + FIRST_S
        for key, entry in self.book.disturbances.items():
            if key not in self.effects and entry.origin + entry.near >= evening:
                carried.apply(entry)
        for decision in self.book.decisions.values():
            is_blocked = decision.measures and decision.measures.cause in carried.effects
            if is_blocked or {decision.first_key, decision.second_key} <= legs.by_key.keys():
                carried.apply(Decided(decision))
        return carried

    def _take_snapshot(self, piece: Sighted) -> None:
        book, sightings = self.book, {sighting.train: sighting for sighting in piece.sightings}
        book.sightings.update(sightings)
        book.sighted_at = piece.timestamp or book.sighted_at
        if piece.dataset is None:
            return
        book.in_snapshot = set(sightings) | (book.in_snapshot if piece.continues else set())
        listed = (book.listed or set()) | book.in_snapshot
        gone = listed - book.in_snapshot
        if piece.dataset == "differential":
            gone &= set(piece.deleted)
        book.listed, book.dropped = listed - gone, (book.dropped - book.in_snapshot) | gone

    def _resolve(self, entry: Disturbed) -> Effect:
        shift = entry.origin - self.legs.network.origin
        return resolve(entry.disturbance, self.legs, self.directory, entry.near + shift, shift)

    def _id_for(self, disturbance: Disturbance, effect: Effect) -> str:
        """The same words about the same run are the same disturbance; tomorrow they are not."""
        return short_id(disturbance.columns(), self.legs.network.origin + effect.begins)
