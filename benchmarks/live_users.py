"""Those who keep the small line busy: a sender of disturbances, and a dispatcher."""

import datetime as dt
import random
import threading
import time
from collections import Counter
from collections.abc import Callable
from typing import Final

from benchmarks.live_client import Client, Message
from benchmarks.live_line import STATIONS, train_id
from wissel.clock import parse_clock

_IDS: Final = 8
_MINUTE: Final = dt.timedelta(minutes=1)


def moment_of(plan: Message) -> dt.datetime:
    """The railway's time of an announced plan. The line keeps UTC."""
    midnight = dt.datetime.fromisoformat(plan["date"]).replace(tzinfo=dt.UTC)
    return midnight + dt.timedelta(seconds=parse_clock(plan["at"]))


def has_turns(plan: Message) -> bool:
    """Whether trains turn short in this plan, under measures that were accepted."""
    return any((one["kind"], one["status"]) == ("turn", "accepted") for one in plan["measures"])


class User(threading.Thread):
    """Acts again and again until it is told to `finish`, and notes each reply."""

    def __init__(self, client: Client, seed: str) -> None:
        super().__init__(daemon=True)
        self._client, self._generator = client, random.Random(seed)
        self._finish = threading.Event()
        self.disturbances: list[Message] = []
        """Each reply, with the `revision` and the monotonic time at which it was `answered`."""

    def run(self) -> None:
        while not self._finish.is_set():
            self._act()

    def finish(self) -> None:
        """RuntimeError if it had stopped by itself, for want of a reply."""
        was_at_work = self.is_alive()
        self._finish.set()
        self.join()
        if not was_at_work:
            raise RuntimeError(f"the {type(self).__name__} gave up")

    def _act(self) -> None:
        raise NotImplementedError

    def _now(self) -> dt.datetime:
        return moment_of(self._client.heard[-1])

    def _disturb(self, key: str, columns: Message) -> None:
        revision = len(self.disturbances) + 1
        reply = self._client.disturb(id=key, revision=revision, **columns)
        self.disturbances.append(reply | {"revision": revision, "answered": time.monotonic()})


class Disturber(User):
    """Keeps revising a few disturbances just ahead of the clock."""

    def __init__(self, client: Client, seed: str, every_s: float) -> None:
        super().__init__(client, seed)
        self._every_s = every_s

    def accepted_after(self, moment: float) -> Message | None:
        """The first that was news to the service after this moment."""
        news = (one for one in self.disturbances if one["answered"] > moment and one.get("changed"))
        return next(news, None)

    def _act(self) -> None:
        if not self._finish.wait(self._generator.uniform(0, 2 * self._every_s)):
            self._disturb(f"d{self._generator.randrange(_IDS)}", self._columns())

    def _columns(self) -> Message:
        draw = self._generator
        soon = self._now() + draw.randrange(30, 60) * _MINUTE
        kind = draw.choice(["late"] * 4 + ["running", "dwell", "blocked", "speed", "withdrawn"])
        if kind == "withdrawn":
            return {"kind": kind}
        if kind in ("blocked", "speed"):
            where = _stretch(draw.randrange(len(STATIONS) - 1), soon, draw.randrange(3, 15))
            return {"kind": kind} | where | ({"speed_kmh": "60"} if kind == "speed" else {})
        origin, minute = draw.choice("AE"), 60 * soon.hour + soon.minute
        return {
            "kind": kind,
            "train": train_id(draw.choice(["slow", "slow", "fast"]), origin, minute),
            "station": draw.choice([origin, "C"]),
            "delay_min": draw.randrange(1, 20),
        }


class Dispatcher(User):
    """Handles one long blockage after another, with `rest_min` of railway time between them.

    It accepts the measures, and revises the blockage's end when they have begun. Then it undoes
    the measures, or withdraws the blockage, or lets both run out.
    """

    def __init__(self, client: Client, seed: str, rest_min: int = 0) -> None:
        super().__init__(client, seed)
        self._rest_min = rest_min
        self.verdicts: list[Message] = []
        """Each reply, with the `verdict`."""
        self.done: Counter[str] = Counter()

    def _act(self) -> None:
        draw, key = self._generator, f"blockage-{self.done['blockages']}"
        first, start = draw.choice((1, 2)), self._now() + 10 * _MINUTE

        def block(minutes: int) -> None:
            self._disturb(key, {"kind": "blocked"} | _stretch(first, start, minutes))

        def lines() -> list[str]:
            packages = self._client.heard[-1]["packages"]
            return [line["id"] for one in packages if one["cause"] == key for line in one["lines"]]

        block(draw.randrange(80, 120))
        self.done["blockages"] += 1
        self._wait(start + 15 * _MINUTE, lines)
        accepted = [line for line in lines() if self._decide("accept", line)]
        if not self._wait(start + 20 * _MINUTE):
            return
        block(minutes := draw.choice((55, 70, 130)))
        self.done["revised"] += 1
        if not self._wait(start + 40 * _MINUTE):
            return
        if self.done["blockages"] % 3 == 1:
            for line in accepted:
                self._decide("undo", line)
            self._wait(start + 50 * _MINUTE)
        if self.done["blockages"] % 3:
            self._disturb(key, {"kind": "withdrawn"})
            self.done["withdrawn"] += 1
        else:
            self._wait(start + minutes * _MINUTE)
        self._wait(self._now() + (10 + self._rest_min) * _MINUTE)

    def _decide(self, verdict: str, line: str) -> bool:
        reply = self._client.decide(verdict=verdict, id=line)
        self.verdicts.append(reply | {"verdict": verdict})
        self.done[verdict] += reply["accepted"]
        return bool(reply["accepted"])

    def _wait(self, moment: dt.datetime, sooner: Callable[[], object] = lambda: False) -> bool:
        """Until this railway time, or until `sooner` holds. False if it is to finish."""
        while self._now() < moment and not sooner():
            if self._finish.wait(0.1):
                return False
        return True


def _stretch(first: int, start: dt.datetime, minutes: int) -> Message:
    """The columns for the section after a station, and a period."""
    period = {"start": start.isoformat(), "end": (start + minutes * _MINUTE).isoformat()}
    return {"from": STATIONS[first], "to": STATIONS[first + 1]} | period
