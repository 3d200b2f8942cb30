"""The Compose file's services as Compose would resolve them, as far as that file needs."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

_INNERMOST = re.compile(r"\$\{(\w+)(?::([-+])([^${}]*))?\}")


@dataclass(frozen=True)
class Container:
    command: list[str]
    environment: dict[str, str]
    mounts: list[str]
    """Each as `SOURCE:TARGET:MODE`. A named volume's source is its name."""


def read_compose(folder: Path, settings: Mapping[str, str]) -> dict[str, Container]:
    """`settings` are the variables of the user's shell."""

    def value(match: re.Match[str]) -> str:
        name, sign, other = match.groups()
        given = settings.get(name, "")
        return (given and other) if sign == "+" else (given or other or "")

    text = (folder / "compose.yaml").read_text()
    while _INNERMOST.search(text):
        text = _INNERMOST.sub(value, text)
    compose = yaml.safe_load(text)
    return {
        name: Container(service["command"], _variables(folder, service, settings), _mounts(service))
        for name, service in compose["services"].items()
    }


def _variables(
    folder: Path, service: Mapping[str, Any], settings: Mapping[str, str]
) -> dict[str, str]:
    lines = (folder / service["env_file"]).read_text().split() if "env_file" in service else []
    variables = dict(line.split("=", 1) for line in lines)
    for name, value in service.get("environment", {}).items():
        if value is not None or name in settings:
            variables[name] = settings[name] if value is None else value
    return variables


def _mounts(service: Mapping[str, Any]) -> list[str]:
    return [
        f"{volume}:rw"
        if isinstance(volume, str)
        else f"{volume['source']}:{volume['target']}:{'ro' if volume.get('read_only') else 'rw'}"
        for volume in service.get("volumes", ())
    ]
