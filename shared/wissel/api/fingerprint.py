"""A digest of a live run's options and files. A service resumes a run that has its own digest.

An upgrade must not change it for the same command line. So the options of release 0.1 are
written as that release wrote them, and any later option counts only if it isn't at its default.
A new field of FeedSource, Scenario, Method or Rules needs no change here.
"""

import dataclasses
import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final

from msgspec import Struct

from wissel.operation.settings import Settings

if TYPE_CHECKING:
    from wissel.api.situation import Scenario

_FIRST_FIELDS: Final = {
    "FeedSource": "feed date sections areas",
    "Scenario": "source at delays seed horizon method rules",
    "Settings": "method rules horizon_s overhang_s lead_s uncontrolled priced",
    "Method": "strategy solver max_rounds time_limit",
    "Rules": "headway_s separation_s running_share dwell_s turnaround_s connection_s "
    "connection_penalty_s",
}


def fingerprint(scenario: "Scenario", settings: Settings) -> str:
    """Files count by their contents, not by their paths, which may differ between machines."""
    source = scenario.source
    parts = [_contents(v) for v in (source.feed, source.sections, source.areas, scenario.delays)]
    parts.append(f"({source.date!r}, {scenario.at}, {scenario.seed}, {_first(settings)})".encode())
    for options in (source, scenario, scenario.method, scenario.rules):
        parts += [name.encode() + _contents(value) for name, value in _later_options(options)]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:32]


def _contents(value: object) -> bytes:
    if not isinstance(value, Path):
        return repr(value).encode()
    digests = b""
    for path in sorted(value.rglob("*.txt")) if value.is_dir() else [value]:
        with path.open("rb") as file:
            digests += hashlib.file_digest(file, "sha256").digest()
    return digests


def _first(value: object) -> str:
    """`repr`, with only the fields that release 0.1 had."""
    if not isinstance(value, Struct):
        return repr(value)
    kind = type(value).__name__
    fields = (f"{name}={_first(getattr(value, name))}" for name in _FIRST_FIELDS[kind].split())
    return f"{kind}({', '.join(fields)})"


def _later_options(options: Any) -> Iterator[tuple[str, object]]:
    """The name and value of each field that came after release 0.1 and isn't at its default."""
    kind = type(options)
    if isinstance(options, Struct):
        names = set(options.__struct_fields__)
    else:
        names = {field.name for field in dataclasses.fields(options)}
    defaults = kind()
    for name in sorted(names - set(_FIRST_FIELDS[kind.__name__].split())):
        if getattr(options, name) != getattr(defaults, name):
            yield name, getattr(options, name)
