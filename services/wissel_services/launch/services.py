"""Starting Wissel's services as child processes."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Final

from wissel.bus.address import Address
from wissel.bus.subjects import LIVE
from wissel_services.launch.processes import Child, Children

MAX_CONTROLLER_PROCESSES: Final = 8
"""With more areas, each process hosts several."""

# The recorder outlives the others, so that it has their last entries.
_STAGES: Final = {"timetable": 0, "gateway": 0, "coordinator": 1, "controller": 1, "recorder": 1}


@dataclass(frozen=True)
class Launcher:
    """Starts services on one bus and channel. Secrets reach them by their environment."""

    children: Children
    address: Address
    channel: str = LIVE
    log_level: str = "warning"

    def start(
        self, role: str, arguments: Sequence[str] = (), environment: Mapping[str, str] | None = None
    ) -> None:
        address = self.address
        settings = {
            "WISSEL_NATS": address.url,
            "WISSEL_NATS_USER": address.user,
            "WISSEL_NATS_PASSWORD": address.password,
            "WISSEL_NATS_CA": address.ca,
            "WISSEL_NATS_CERT": address.cert,
            "WISSEL_NATS_KEY": address.key,
            "WISSEL_LOG_LEVEL": self.log_level,
            **(environment or {}),
        }
        # -P keeps the working directory, which may hold anything, off the import path.
        command = [sys.executable, "-P", "-m", "wissel_services", "serve", role, *arguments]
        if self.channel != LIVE:
            command.append(f"--channel={self.channel}")
        variables = {name: str(value) for name, value in settings.items() if value}
        self.children.start(Child(role, command, _STAGES[role], variables))

    def start_controllers(self, areas: Sequence[str]) -> None:
        for first in range(min(len(areas), MAX_CONTROLLER_PROCESSES)):
            hosted = areas[first::MAX_CONTROLLER_PROCESSES]
            self.start("controller", [f"--area={area}" for area in hosted])

    def start_recorder(self, folder: Path, keep_days: float = 0) -> None:
        self.start("recorder", [f"--data-dir={folder}", f"--keep-days={keep_days}"])
