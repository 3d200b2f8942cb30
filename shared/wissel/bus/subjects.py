"""Every subject and stream name. docs/protocol.md says what travels on each."""

import hashlib
import re
from dataclasses import dataclass
from typing import Final

LIVE: Final = "live"
ANY: Final = "*"
LEASES_STREAM: Final = "WISSEL_LEASES"
REJECTED_STREAM: Final = "WISSEL_REJECTED"
INBOX: Final = "_INBOX"
ROOT: Final = "wissel"
REPLAY_ROOT: Final = "wissel-replay"
"""Takes the place of ROOT in what crosses between the replay account and the live one."""

_PLAIN = re.compile(r"[A-Za-z0-9-]{1,64}")


def token(name: str) -> str:
    """A name as one token of a subject. A name that isn't plain is replaced by its digest."""
    return name if _PLAIN.fullmatch(name) else "_" + hashlib.sha256(name.encode()).hexdigest()[:16]


def identity(role: str, area: str | None = None) -> str:
    """The tokens that stand for one service in subjects."""
    return role if area is None else f"{role}.{token(area)}"


def inbox(user: str) -> str:
    """The prefix of a user's reply subjects, so that permissions can keep replies private."""
    return f"{INBOX}.{token(user)}" if user else INBOX


@dataclass(frozen=True)
class Subjects:
    """The subjects of one channel: `live`, or that of a replay or a one-off run.

    Areas are given by name. Without one, a method gives the wildcard for all areas.
    """

    channel: str = LIVE
    root: str = ROOT

    @classmethod
    def of(cls, subject: str) -> "Subjects":
        """The subjects among which this one is."""
        root, channel, *_ = subject.split(".")
        return cls(channel, root)

    def _under(self, topic: str, *areas: str | None) -> str:
        tokens = (ANY if area is None else token(area) for area in areas)
        return ".".join([self.root, self.channel, topic, *tokens])

    @property
    def disturb(self) -> str:
        return self._under("disturb")

    @property
    def trip_updates(self) -> str:
        return self._under("trip-updates")

    @property
    def decide(self) -> str:
        return self._under("decide")

    @property
    def advice(self) -> str:
        return self._under("advice")

    @property
    def bulletin(self) -> str:
        return self._under("bulletin")

    @property
    def ask_bulletin(self) -> str:
        return self._under("ask.bulletin")

    @property
    def ask_inputs(self) -> str:
        return self._under("ask.inputs")

    @property
    def drive(self) -> str:
        return self._under("drive")

    @property
    def assign(self) -> str:
        return self._under("assign")

    @property
    def journal(self) -> str:
        return self._under("journal")

    @property
    def plans(self) -> str:
        return self._under("plan.*.*")

    def plan(self, run: str, step: int) -> str:
        return self._under("plan", run, str(step))

    def part(self, area: str | None = None) -> str:
        return self._under("part", area)

    def turn(self, area: str | None = None) -> str:
        return self._under("turn", area)

    def orders(self, area: str | None = None) -> str:
        return self._under("orders", area)

    def boundary(self, source: str | None, target: str | None) -> str:
        return self._under("boundary", source, target)

    def health(self, who: str = ">") -> str:
        return self._under(f"health.{who}")

    def lease(self, who: str = ">") -> str:
        return self._under(f"lease.{who}")

    def rejected(self, who: str = ">") -> str:
        return self._under(f"rejected.{who}")

    @property
    def journal_stream(self) -> str:
        return f"WISSEL_JOURNAL_{self.channel}"

    @property
    def plans_stream(self) -> str:
        return f"WISSEL_PLANS_{self.channel}"

    @property
    def bucket(self) -> str:
        return f"wissel_{self.channel}"
