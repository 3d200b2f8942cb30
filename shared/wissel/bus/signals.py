"""The small messages: requests without content, acknowledgements, refusals and heartbeats.

They stand apart from `messages`, so that using the bus doesn't import the planning code.
"""

from typing import Literal

from msgspec import Struct


class Ask(Struct, frozen=True):
    """A request without content. Its subject says what is asked."""


class Noted(Struct, frozen=True):
    """A reply that says only that the request arrived."""


class Refusal(Struct, frozen=True):
    """The reply to any request that failed."""

    error: str
    bad_input: bool = False


class Heartbeat(Struct, frozen=True):
    """What every service publishes each second, to say that it is there."""

    role: str
    area: str | None
    instance: str
    state: Literal["active", "standby"]


class Rejected(Struct, frozen=True):
    """A note on a malformed message, for an operator to read."""

    subject: str
    reason: str
    beginning: bytes
