"""Messages larger than NATS allows, sent as several frames."""

import uuid
from collections.abc import Mapping
from typing import Final

from wissel.formats.codec import MalformedError

HEADER: Final = "Wissel-Frame"
FRAME_BYTES: Final = 256 * 1024
MAX_FRAMES: Final = 256
_MAX_UNFINISHED: Final = 4


def frames(data: bytes) -> list[tuple[bytes, dict[str, str] | None]]:
    """Each frame's payload and headers. A small message is sent as it is."""
    if len(data) <= FRAME_BYTES:
        return [(data, None)]
    name, starts = uuid.uuid4().hex, range(0, len(data), FRAME_BYTES)
    return [
        (data[start : start + FRAME_BYTES], {HEADER: f"{name} {index} {len(starts)}"})
        for index, start in enumerate(starts)
    ]


class Assembler:
    """Joins frames again. A message that lost a frame is forgotten in time."""

    def __init__(self) -> None:
        self._unfinished: dict[str, dict[int, bytes]] = {}

    def add(self, payload: bytes, headers: Mapping[str, str] | None) -> bytes | None:
        """The whole message, if this frame completes it."""
        if not headers or HEADER not in headers:
            return payload
        try:
            name, *numbers = headers[HEADER].split()
            index, count = map(int, numbers)
        except ValueError:
            raise MalformedError("a frame header is a name, an index and a count") from None
        if not 0 <= index < count <= MAX_FRAMES:
            raise MalformedError(f"a message has at most {MAX_FRAMES} frames")
        received = self._unfinished.setdefault(name, {})
        received[index] = payload
        if len(self._unfinished) > _MAX_UNFINISHED:
            del self._unfinished[next(iter(self._unfinished))]
        if received.keys() != set(range(count)):
            return None
        del self._unfinished[name]
        return b"".join(received[number] for number in range(count))
