"""Asking child processes how they are, and getting the NATS server over a full disk."""

import http.client
import json
import shutil
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Final

from wissel_services.launch.processes import Children
from wissel_services.launch.server import LOOPBACK, SERVER_NAME

_LOOK_EVERY_S: Final = 2.0
_ROOM_BYTES: Final = 2**24


def probe(host: str, port: int, path: str) -> tuple[int, bytes]:
    """The status and the body of a health route. The status is 0 if there is no answer."""
    try:
        with closing(http.client.HTTPConnection(host, port, timeout=0.5)) as connection:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read()
    except (OSError, http.client.HTTPException):
        return 0, b""


class DiskWatch:
    """Restarts the embedded server after a failed write, as soon as its disk has room.

    A NATS server takes nothing more into a stream that it once failed to write to.
    """

    def __init__(
        self, children: Children, folder: Path, monitor_port: int, tell: Callable[[str], None]
    ) -> None:
        self._children, self._folder, self._port, self._tell = children, folder, monitor_port, tell
        self._look_at, self._told = 0.0, False

    def look(self) -> None:
        """Call it often. It asks the server only every few seconds."""
        if time.monotonic() < self._look_at:
            return
        self._look_at = time.monotonic() + _LOOK_EVERY_S
        status, body = probe(LOOPBACK, self._port, "/healthz")
        if status == 200:
            self._told = False
        if b"write error" not in body:
            return
        if not self._told:
            cause = json.loads(body)["error"].rpartition(": ")[2]
            self._tell(
                f"The NATS server can't write in {self._folder}: {cause}. "
                "No input is accepted and no plan is made until it can."
            )
            self._told = True
        if shutil.disk_usage(self._folder).free >= _ROOM_BYTES:
            self._children.stop(SERVER_NAME)
