"""Making a recording of some of a run's steps.

A replay must start from the state before the first of them. That is worked out from the nearest
checkpoint before it, or from the run's beginning, by putting the recorded plans into force again.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from msgspec import structs

from wissel.errors import InputError, InvalidPlanError
from wissel.formats.codec import decode, encode
from wissel.network.types import Network
from wissel.operation.journal import Accepted, Closed, DayChanged, Entry, Opened, Started
from wissel.operation.railway import Railway, State
from wissel.recording import MAX_BYTES, Recording
from wissel_services.recorder.database import NAMING_A_NETWORK, Database, network_named_in


class Excerpt(NamedTuple):
    recording: Recording
    steps: list[int]
    """The positions of the Closed entries that it holds."""
    cut: str
    """Why it lacks some of the steps that were asked for. Empty if it lacks none."""


class _Outset(NamedTuple):
    """A run between two steps, just before the entry at `position`."""

    position: int
    started: Started
    """It names the network of that moment."""
    state: State | None


class _GapError(InputError):
    """An entry or a network that the record lacks."""

    def __init__(self, position: int) -> None:
        super().__init__(f"entry {position} was deleted, or had left the bus before it was kept")


def excerpt(
    database: Database,
    run: str,
    steps: list[int] | None = None,
    max_bytes: int = MAX_BYTES,
    on_step: Callable[[], object] = lambda: None,
) -> Excerpt:
    """A recording of the steps at these positions, which follow each other; by default, of all.

    It holds the first stretch of them that can be replayed. InputError if there is none.
    `on_step` is called for each earlier step that has to be gone through.
    """
    every = database.steps(run)
    steps, cut = steps or every, ""
    try:
        outset = _outset(database, run, steps[0])
        before = max((position for position in every if position < steps[0]), default=-1)
        if before >= outset.position:
            outset = _advanced(database, run, outset, before, on_step)
        made = _from_outset(database, run, outset, steps, every[-1], max_bytes)
        if made.steps:
            return made
        cut = made.cut
    except _GapError as gap:
        cut = str(gap)
    for position in database.checkpoints(run):
        if steps[0] < position <= steps[-1]:
            outset = _outset(database, run, position)
            made = _from_outset(database, run, outset, steps, every[-1], max_bytes)
            if made.steps:
                return made._replace(cut=cut)
    raise InputError(f"run {run} can't be replayed: {cut}")


def _outset(database: Database, run: str, position: int) -> _Outset:
    """The nearest checkpoint at or before this position, or else the run's beginning."""
    if earlier := [one for one in database.checkpoints(run) if one <= position]:
        saved = database.checkpoint(run, earlier[-1])
        started = structs.replace(saved.started, network=saved.network)
        return _Outset(saved.position, started, saved.state)
    ((_, _, message),) = _unbroken(database, run, 0, 0)
    if not isinstance(body := decode(message, Entry).body, Started):
        raise _GapError(0)
    return _Outset(1, body, None)


def _unbroken(
    database: Database, run: str, first: int, last: int
) -> Iterator[tuple[int, str, bytes]]:
    """Each entry's position, network and message, until a _GapError. Most name no network."""
    for position, kind, message in database.entries(run, first, last):
        network = network_named_in(message) if kind in NAMING_A_NETWORK else ""
        if position != first or (network and not database.has_network(network)):
            break
        yield position, network, message
        first += 1
    if first <= last:
        raise _GapError(first)


def _advanced(
    database: Database, run: str, outset: _Outset, last: int, on_step: Callable[[], object]
) -> _Outset:
    """The run after the Closed entry at position `last`."""
    name, step_inputs = outset.started.network, None
    network = decode(database.network(name), Network)
    railway = Railway(network, outset.started.settings, outset.state)
    for _, _, message in _unbroken(database, run, outset.position, last):
        entry = decode(message, Entry).body
        if isinstance(entry, Accepted):
            railway.apply(entry.input)
        elif isinstance(entry, DayChanged):
            name = entry.network
            railway.change_day(decode(database.network(name), Network), entry.now)
        elif isinstance(entry, Opened):
            step_inputs = railway.open(entry.now)
        elif isinstance(entry, Closed) and step_inputs:
            try:
                railway.adopt(railway.prepare(step_inputs), entry.outcome)
            except InvalidPlanError as error:
                raise InputError(
                    f"this Wissel can't follow run {run} past step {entry.step}, which Wissel "
                    f"{outset.started.release} planned: {error}"
                ) from None
            on_step()
    return _Outset(last + 1, structs.replace(outset.started, network=name), railway.state)


def _from_outset(
    database: Database, run: str, outset: _Outset, steps: list[int], final: int, max_bytes: int
) -> Excerpt:
    """As many of the steps as follow without a gap, and fit. `final` is the run's last step."""
    name, state = outset.started.network, encode(outset.state) if outset.state else b""
    networks = {name: database.network(name)}
    if state:
        journal = [encode(Entry(run, 0, outset.started))]
    else:
        journal = [message for _, _, message in database.entries(run, 0, 0)]
    size, reached, cut = len(state) + len(journal[0]) + len(networks[name]), 0, ""
    # Inputs after the run's last step have no plan yet, but belong to the run.
    last = database.last_position(run) if steps[-1] == final else steps[-1]
    try:
        for position, name, message in _unbroken(database, run, outset.position, last):
            network = {name: database.network(name)} if name else {}
            size += len(message) + sum(map(len, network.values()))
            if size > max_bytes:
                cut = f"a recording holds at most {max_bytes >> 20} MiB"
                break
            journal.append(message)
            networks |= network
            reached = position
    except _GapError as gap:
        cut = str(gap)
    held = [position for position in steps if outset.position <= position <= reached]
    recording = Recording(run, networks, tuple(journal), state)
    return Excerpt(recording, held, cut if reached < steps[-1] else "")
