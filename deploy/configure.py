"""Set the number of areas for Compose and Kubernetes, and make their secrets.

Only lines marked "areas" are rewritten, so other changes to the files last.
"""

import base64
import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Final

import click

from wissel.bus import permissions
from wissel.errors import InputError
from wissel_services.launch.credentials import (
    MAX_AREAS,
    area_names,
    keep_passwords,
    server_settings,
    write_private,
    write_settings,
)

DEPLOY: Final = Path(__file__).resolve().parent
_SINGLE_ROLES: Final = ("timetable", "coordinator", "recorder", "gateway")
_TOKEN: Final = "token"
_ROUTES: Final = "routes"
_NATS_SERVERS: Final = 3

_COUNT = re.compile(r'\d+(?="?  # areas$)', re.MULTILINE)
_CONTROLLERS = re.compile(
    r"(?<=# areas: first controller\n).*?(?=  # areas: last controller)", re.DOTALL
)
_CONTROLLER: Final = """\
  {user}:
    <<: *role
    command: [serve, controller, --area, "{area}"]
    env_file: secrets/compose/{user}.env
"""


@click.command()
@click.option("--areas", type=click.IntRange(1, MAX_AREAS), help="Default: as it is now.")
def main(areas: int | None) -> None:
    """Set the number of areas, and make the passwords that are missing."""
    try:
        count = configure(DEPLOY, areas)
    except InputError as error:
        raise click.UsageError(str(error)) from None
    click.echo(f"Areas: {count}. The passwords are in {DEPLOY / 'secrets'}.")


def configure(folder: Path, count: int | None = None) -> int:
    compose = folder / "compose.yaml"
    count = count or _present_count(compose)
    areas = area_names(str(count), print)
    secrets = folder / "secrets"
    passwords = keep_passwords(secrets, [*permissions.rights(areas), _TOKEN, _ROUTES])
    server = server_settings(areas, passwords, "0.0.0.0:4222", "/data")
    _write_compose_secrets(secrets / "compose", areas, passwords, server)
    write_settings(secrets / "kubernetes.json", _kubernetes_secrets(areas, passwords, server))

    controllers = "".join(
        _CONTROLLER.format(user=permissions.controller_user(area), area=area) for area in areas
    )
    for path in (compose, *(folder / "kubernetes").glob("*.yaml")):
        text = _CONTROLLERS.sub(controllers, path.read_text(encoding="utf-8"))
        path.write_text(_COUNT.sub(str(count), text), encoding="utf-8")
    return count


def _present_count(compose: Path) -> int:
    if found := _COUNT.search(compose.read_text(encoding="utf-8")):
        return int(found[0])
    raise InputError(f"{compose} has lost its lines that end in '# areas'")


def _variables(user: str, passwords: Mapping[str, str]) -> dict[str, str]:
    token = {"WISSEL_TOKEN": passwords[_TOKEN]} if user == "gateway" else {}
    return {"WISSEL_NATS_USER": user, "WISSEL_NATS_PASSWORD": passwords[user], **token}


def _write_compose_secrets(
    folder: Path, areas: Sequence[str], passwords: Mapping[str, str], server: Mapping[str, object]
) -> None:
    """As variables, since a container's user could not read a mounted file of mode 600."""
    folder.mkdir(mode=0o700, exist_ok=True)
    write_settings(folder / "nats.conf", server)
    # Compose restarts a container whose variables have changed, but not one whose files have.
    digest = hashlib.sha256((folder / "nats.conf").read_bytes()).hexdigest()
    write_private(folder / "nats.env", f"CONFIGURATION_SHA256={digest}\n")
    for user in (*_SINGLE_ROLES, *map(permissions.controller_user, areas)):
        lines = (f"{name}={value}\n" for name, value in _variables(user, passwords).items())
        write_private(folder / f"{user}.env", "".join(lines))


def _kubernetes_secrets(
    areas: Sequence[str], passwords: Mapping[str, str], server: Mapping[str, object]
) -> dict[str, object]:
    login = f"{_ROUTES}:{passwords[_ROUTES]}"
    cluster = {
        "name": "wissel",
        "listen": "0.0.0.0:6222",
        # Clients know the servers by name; a pod's address doesn't outlast it.
        "no_advertise": True,
        "authorization": {"user": _ROUTES, "password": passwords[_ROUTES]},
        "routes": [f"nats://{login}@nats-{index}.nats:6222" for index in range(_NATS_SERVERS)],
    }
    contents = {
        "nats": {"nats.conf": json.dumps({**server, "cluster": cluster}, indent=1)},
        "controllers": {user: passwords[user] for user in map(permissions.controller_user, areas)},
        **{role: _variables(role, passwords) for role in _SINGLE_ROLES},
    }
    items = [_secret(name, values) for name, values in contents.items()]
    return {"apiVersion": "v1", "kind": "List", "items": items}


def _secret(name: str, values: Mapping[str, str]) -> dict[str, object]:
    data = {key: base64.b64encode(value.encode()).decode() for key, value in values.items()}
    return {"apiVersion": "v1", "kind": "Secret", "metadata": {"name": name}, "data": data}


if __name__ == "__main__":
    main()
