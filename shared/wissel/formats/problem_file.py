"""Problem files: one control step as JSON."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Final, TypeAlias

import numpy as np
from msgspec import Meta, Struct
from msgspec.structs import astuple

from wissel.arrays import Ints
from wissel.errors import InputError
from wissel.formats.json_file import read_document, write_document
from wissel.problem import NO_LATEST, Problem
from wissel.solvers import floor_times

FORMAT: Final = "wissel-problem"
VERSION: Final = 2
"""Version 2 adds places and stays. A problem without places is written as version 1."""
MAX_SECONDS: Final = 10**10
"""Room for Unix times, and far from what a sum along a path could overflow."""
MAX_PRICE: Final = 10**9

_Whole: TypeAlias = Annotated[int, Meta(ge=-MAX_SECONDS, le=MAX_SECONDS)]
_Price: TypeAlias = Annotated[float, Meta(ge=0, le=MAX_PRICE)]
_Arcs: TypeAlias = list[tuple[_Whole, _Whole, _Whole]]


class _Event(Struct, omit_defaults=True, forbid_unknown_fields=True, gc=False):
    earliest: _Whole
    scheduled: _Whole
    latest: _Whole | None = None
    weight: _Price = 1.0
    train: str | int | None = None
    section: str | int | None = None
    area: _Whole = 0


class _Choice(Struct, omit_defaults=True, forbid_unknown_fields=True, gc=False):
    planned: _Arcs
    changed: _Arcs
    penalty: _Price = 0.0


class _Place(Struct, forbid_unknown_fields=True, gc=False):
    name: str | int
    tracks: Annotated[int, Meta(ge=1, le=MAX_SECONDS)]


class _Stay(Struct, forbid_unknown_fields=True, gc=False):
    place: _Whole
    enter: _Whole
    leave: _Whole
    margin: Annotated[int, Meta(ge=1, le=MAX_SECONDS)]


class _ProblemFile(Struct, omit_defaults=True):
    format: str
    version: int
    events: list[_Event]
    arcs: _Arcs
    choices: list[_Choice]
    places: list[_Place] = []
    stays: list[_Stay] = []


def read_problem(path: Path) -> Problem:
    """The problem in a `.json` or `.json.gz` file; InputError if its fixed arcs allow no plan."""
    file = read_document(path, _ProblemFile, FORMAT, VERSION)
    try:
        problem = _problem_of(file)
        floor_times(problem)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    return problem


def write_problem(problem: Problem, path: Path) -> None:
    """Write the problem; gzipped if the name ends in `.gz`."""
    events = [_event_of(problem, index) for index in range(problem.event_count)]
    rows, starts = problem.side_arcs.tolist(), problem.side_start.tolist()
    sides = [rows[first:end] for first, end in pairwise(starts)]
    choices = list(map(_Choice, sides[::2], sides[1::2], problem.penalty.tolist()))
    places = list(map(_Place, problem.place_names, problem.place_tracks.tolist()))
    stays = [_Stay(*row) for row in problem.stays.tolist()]
    version, arcs = VERSION if places else 1, problem.arcs.tolist()
    write_document(_ProblemFile(FORMAT, version, events, arcs, choices, places, stays), path)


def _event_of(problem: Problem, index: int) -> _Event:
    latest = int(problem.latest[index])
    return _Event(
        earliest=int(problem.earliest[index]),
        scheduled=int(problem.scheduled[index]),
        latest=latest if latest < NO_LATEST else None,
        weight=float(problem.weight[index]),
        train=problem.train_names[problem.train[index]],
        section=problem.section_names[problem.section[index]],
        area=int(problem.area[index]),
    )


def _problem_of(file: _ProblemFile) -> Problem:
    if file.version < 2 and (file.places or file.stays):
        raise InputError("places and stays need version 2, but the file has version 1")
    events = file.events
    sides = [side for choice in file.choices for side in (choice.planned, choice.changed)]
    side_start = np.cumsum([0, *map(len, sides)], dtype=np.int64)
    side_arcs = [arc for side in sides for arc in side]
    train, train_names = _numbered([event.train for event in events])
    section, section_names = _numbered([event.section for event in events])
    latest = [NO_LATEST if event.latest is None else event.latest for event in events]
    return Problem(
        earliest=np.array([event.earliest for event in events], np.int64),
        latest=np.array(latest, np.int64),
        scheduled=np.array([event.scheduled for event in events], np.int64),
        weight=np.array([event.weight for event in events], np.float64),
        train=train,
        section=section,
        area=np.array([event.area for event in events], np.int64),
        arcs=_checked_arcs(file.arcs, len(events), "arc {}".format),
        side_start=side_start,
        side_arcs=_checked_arcs(side_arcs, len(events), partial(_side_of_arc, side_start)),
        penalty=np.array([choice.penalty for choice in file.choices], np.float64),
        train_names=train_names,
        section_names=section_names,
        place_tracks=np.array([place.tracks for place in file.places], np.int64),
        place_names=tuple(str(place.name) for place in file.places),
        stays=_checked_stays(file),
    )


def _checked_stays(file: _ProblemFile) -> Ints:
    rows = np.array([astuple(stay) for stay in file.stays], np.int64).reshape(-1, 4)
    places, events = (len(file.places), "places"), (len(file.events), "events")
    return _checked_indices(rows, [places, events, events], lambda row: f"stay {row}")


def _numbered(names: list[str | int | None]) -> tuple[Ints, tuple[str, ...]]:
    """Number the names as they first appear. An event without one shares it with no other."""
    numbers: dict[str, int] = {}
    texts = (f"event {index}" if name is None else str(name) for index, name in enumerate(names))
    indices = [numbers.setdefault(text, len(numbers)) for text in texts]
    return np.array(indices, np.int64), tuple(numbers)


def _checked_arcs(arcs: _Arcs, event_count: int, name_of_row: Callable[[int], str]) -> Ints:
    rows = np.array(arcs, np.int64).reshape(-1, 3)
    return _checked_indices(rows, [(event_count, "events")] * 2, name_of_row)


def _checked_indices(
    rows: Ints, columns: list[tuple[int, str]], name_of_row: Callable[[int], str]
) -> Ints:
    """The first columns are indices. `columns` says for each into how many things, and of what."""
    indices = rows[:, : len(columns)]
    unknown = np.argwhere((indices < 0) | (indices >= [count for count, _ in columns]))
    if len(unknown):
        row, column = unknown[0].tolist()
        count, things = columns[column]
        raise InputError(
            f"{name_of_row(row)} has the bad index {rows[row, column]}: "
            f"there are {count} {things}, counted from 0"
        )
    return rows


def _side_of_arc(side_start: Ints, row: int) -> str:
    choice, is_changed = divmod(int(np.searchsorted(side_start, row, "right")) - 1, 2)
    return f"the {'changed' if is_changed else 'planned'} side of choice {choice}"
