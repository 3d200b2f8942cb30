"""Small messages that every process needs, apart from those that need the solvers."""

from typing import Literal

from msgspec import Struct


class Ask(Struct, frozen=True):
    """A request whose subject says it all."""


class Noted(Struct, frozen=True):
    """A reply that says only that the request arrived."""


class Refusal(Struct, frozen=True):
    """The reply to any request that failed."""

    error: str
    bad_input: bool = False


class Heartbeat(Struct, frozen=True):
    """Every service, each second."""

    role: str
    area: str | None
    instance: str
    state: Literal["active", "standby"]


class Rejected(Struct, frozen=True):
    """A message that was set aside."""

    subject: str
    reason: str
    beginning: bytes
