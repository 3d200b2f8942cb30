"""The entry point: finds the subcommand, and turns errors into exit statuses."""

import importlib
import sys
from typing import Any

import click

from wissel.errors import InputError, InvalidPlanError, ServiceError
from wissel_services.cli.terminal import note

COMMANDS = (
    "demo",
    "inspect",
    "plan",
    "solve",
    "simulate",
    "study",
    "up",
    "serve",
    "disturb",
    "outcomes",
    "export",
    "replay",
    "backup",
    "access",
)


def load_command(name: str) -> click.Command | None:
    """Import a subcommand. None if there is none of that name."""
    if name not in COMMANDS:
        return None
    command: click.Command = importlib.import_module(f"{__package__}.{name}").command
    return command


class _Commands(click.Group):
    """Imports only the subcommand that runs, since the solvers are slow to import."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return load_command(cmd_name)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            note(f"wissel: {error}")
            sys.exit(2)
        except (ServiceError, InvalidPlanError) as error:
            note(f"wissel: {error}")
            sys.exit(1)
        except OSError as error:
            if error.filename is None:
                raise
            note(f"wissel: {error.filename}: {error.strerror}")
            sys.exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="wissel")
def main() -> None:
    """Tells dispatchers which train should go first where, so that delay doesn't spread."""
