"""Checking the keywords of Python calls, as the command line checks its options."""

import datetime as dt
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias, TypedDict, TypeVar

import msgspec
import numpy as np

from wissel.clock import parse_date
from wissel.dmpc.method import Method, Solver, Strategy
from wissel.errors import InputError
from wissel.formats.feed_source import parse_route_types
from wissel.network.rules import Rules

FilePath: TypeAlias = str | os.PathLike[str]
Delays: TypeAlias = FilePath | Iterable[Mapping[str, object]]
_T = TypeVar("_T")


class PlanOptions(TypedDict, total=False):
    """The fields of Method and Rules, under the names of their options."""

    strategy: Strategy
    solver: Solver
    max_rounds: int
    time_limit: float | None
    least_gain: int
    headway: int
    separation: int
    running_share: float
    dwell: int
    turnaround: int
    connection: int
    connection_penalty: int


def checked(name: str, value: object, kind: type[_T]) -> _T:
    """The value as a `kind`, or InputError. A numpy number counts as a plain one."""
    try:
        return msgspec.convert(value.item() if isinstance(value, np.generic) else value, kind)
    except msgspec.ValidationError as error:
        raise InputError(f"{name} can't be {value!r}: {error}", field=name) from None


def as_path(name: str, value: FilePath | None) -> Path | None:
    if value is not None and not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be the path of a file, not {value!r}", field=name)
    return None if value is None else Path(value)


def as_date(value: dt.date | str | None) -> dt.date | None:
    if isinstance(value, dt.datetime):
        return value.date()
    return value if value is None or isinstance(value, dt.date) else parse_date(str(value))


def as_areas(value: int | FilePath | None) -> int | Path | None:
    if value is None or isinstance(value, str | os.PathLike):
        return as_path("areas", value)
    return checked("areas", value, int)


def as_route_types(value: str | int | Iterable[int]) -> tuple[int, ...]:
    if isinstance(value, Iterable) and not isinstance(value, str):
        value = ",".join(map(str, value))
    return parse_route_types(str(value))


def as_delays(value: Delays | None) -> Path | list[Mapping[str, object]] | None:
    if value is None or isinstance(value, str | os.PathLike):
        return as_path("delays", value)
    if isinstance(value, Mapping) or not isinstance(value, Iterable):
        raise InputError("delays must be the path of a file or a list of dicts", field="delays")
    return list(value)


def method_and_rules(options: PlanOptions) -> tuple[Method, Rules]:
    """TypeError for a keyword that is no option, and InputError for a wrong value."""
    left: dict[str, Any] = dict(options)

    def take(kind: type[msgspec.Struct]) -> dict[str, Any]:
        values = {}
        for field in msgspec.structs.fields(kind):
            if (name := field.name.removesuffix("_s")) in left:
                # Method's own check of a name lists the names that there are.
                wanted = str if isinstance(field.default, str) else field.type
                values[field.name] = checked(name, left.pop(name), wanted)
        return values

    method, rules = Method(**take(Method)), Rules(**take(Rules))
    if left:
        known = ", ".join(PlanOptions.__annotations__)
        raise TypeError(f"unexpected keyword {next(iter(left))!r}; further options are {known}")
    return method, rules
