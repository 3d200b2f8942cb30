"""Who may do what on the bus, as the `accounts` of a NATS server's configuration.

A wildcard stands for a whole token, so no rule can grant "the streams of every channel but live".
Replays therefore get an account of their own, with its own JetStream, and only what a controller
hears and says crosses between the two accounts. In the live account it has subjects of its own, so
whatever a replay calls its channel, it neither reaches nor hears a live subject.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Final

from wissel.bus.subjects import (
    ANY,
    LEASES_STREAM,
    REJECTED_STREAM,
    REPLAY_ROOT,
    Subjects,
    identity,
    inbox,
    token,
)

REPLAY: Final = "replay"
_LIVE_ACCOUNT: Final = "WISSEL"
_REPLAY_ACCOUNT: Final = "WISSEL_REPLAY"
_REPLAY_BYTES: Final = 6 * 2**30
"""What replays may reserve together, so that they can't take the live run's disk."""

_LIVE: Final = Subjects()
_EVERY: Final = Subjects(ANY)
_CROSSED: Final = Subjects(ANY, REPLAY_ROOT)
_OBJECTS: Final = f"OBJ_{_LIVE.bucket}"


@dataclass(frozen=True)
class Rights:
    """A user's subjects. Anything else is refused."""

    publish: Sequence[str] = ()
    subscribe: Sequence[str] = ()
    never_publish: Sequence[str] = ()
    never_subscribe: Sequence[str] = ()

    def as_settings(self) -> dict[str, object]:
        return {
            "publish": _rule(self.publish, self.never_publish),
            "subscribe": _rule(self.subscribe, self.never_subscribe),
        }


def controller_user(area: str) -> str:
    return f"controller-{token(area)}"


def rights(areas: Sequence[str]) -> dict[str, Rights]:
    """Every user's rights, by name."""
    controllers = {controller_user(area): _controller(area) for area in areas}
    private = ["timetable", "coordinator", "recorder", REPLAY, *controllers]
    return {
        "timetable": _timetable(unanswered=private),
        "coordinator": _coordinator(),
        **controllers,
        "recorder": _recorder(),
        "gateway": _gateway(),
        # A stock client's inbox has no user in its name, so this one gets all that aren't taken.
        "publisher": Rights(
            publish=[_LIVE.disturb, _LIVE.trip_updates],
            subscribe=[_inboxes("")],
            never_subscribe=[_inboxes(user) for user in (*private, "gateway")],
        ),
        "reader": Rights(subscribe=[_LIVE.advice]),
        REPLAY: Rights(
            publish=["wissel.>", "$JS.>", "$O.>", _inboxes(REPLAY)],
            subscribe=["wissel.>", _inboxes(REPLAY)],
            never_publish=[f"wissel.{_LIVE.channel}.>"],
            never_subscribe=[_LIVE.orders()],
        ),
    }


def accounts(areas: Sequence[str], passwords: Mapping[str, str]) -> dict[str, object]:
    """`passwords` has one for each user that `rights` names."""
    users = {
        name: {"user": name, "password": passwords[name], "permissions": own.as_settings()}
        for name, own in rights(areas).items()
    }
    replay = users.pop(REPLAY)
    to_controllers = dict(zip(_heard(_EVERY), _heard(_CROSSED), strict=True))
    unchanged = (_LIVE.health("controller.*"), _inboxes(REPLAY))
    from_controllers = {_CROSSED.orders(): _EVERY.orders()} | {one: one for one in unchanged}
    return {
        _LIVE_ACCOUNT: {
            "jetstream": "enabled",
            "users": list(users.values()),
            **_crossing(_REPLAY_ACCOUNT, out=from_controllers, back=to_controllers),
        },
        _REPLAY_ACCOUNT: {
            "jetstream": {"max_file": _REPLAY_BYTES, "max_mem": 0},
            "users": [replay],
            **_crossing(_LIVE_ACCOUNT, out=to_controllers, back=from_controllers),
        },
    }


def _timetable(unanswered: Sequence[str]) -> Rights:
    journal, plans = _LIVE.journal_stream, _LIVE.plans_stream
    streams = (LEASES_STREAM, REJECTED_STREAM, journal, plans, _OBJECTS)
    return Rights(
        publish=[
            *_presence("timetable"),
            *_leasing("timetable"),
            *(_LIVE.journal, _LIVE.part(), _LIVE.assign, _LIVE.bulletin, _LIVE.advice),
            _LIVE.plans,  # when the coordinator is gone
            *(_api("STREAM.CREATE", stream) for stream in streams),
            _api("STREAM.INFO", journal),
            _api("STREAM.MSG.GET", journal),
            _api("STREAM.MSG.GET", plans),
            *_reading_objects(),
            *_writing_objects(),
            _inboxes(""),
        ],
        never_publish=[_inboxes(user) for user in unanswered],
        subscribe=[
            *(_LIVE.disturb, _LIVE.trip_updates, _LIVE.decide),
            *(_LIVE.ask_bulletin, _LIVE.ask_inputs),
            _EVERY.health(),
            _inboxes("timetable"),
        ],
    )


def _coordinator() -> Rights:
    return Rights(
        publish=[
            *_presence("coordinator"),
            *_leasing("coordinator"),
            _LIVE.turn(),
            _LIVE.plans,
            _api("STREAM.MSG.GET", _LIVE.plans_stream),
            _answers_to("timetable"),
        ],
        subscribe=[_LIVE.assign, _LIVE.orders(), _inboxes("coordinator")],
    )


def _controller(area: str) -> Rights:
    who = identity("controller", area)
    return Rights(
        publish=[
            *_presence(who),
            *_leasing(who),
            *(subjects.orders(area) for subjects in (_EVERY, _CROSSED)),
            *(subjects.boundary(area, None) for subjects in (_EVERY, _CROSSED)),
            _answers_to("coordinator"),
            _answers_to(REPLAY),
        ],
        subscribe=[*_heard(_EVERY, area), *_heard(_CROSSED, area), _inboxes(controller_user(area))],
    )


def _heard(subjects: Subjects, area: str | None = None) -> list[str]:
    """What an area's controller listens to, or else what all of them do."""
    return [subjects.part(area), subjects.turn(area), subjects.boundary(None, area)]


def _recorder() -> Rights:
    consumer = f"{_LIVE.journal_stream}.*"
    return Rights(
        publish=[
            *_presence("recorder"),
            *(_api(f"CONSUMER.{verb}", consumer) for verb in ("CREATE", "INFO", "MSG.NEXT")),
            *_receipts("ACK", consumer),
            *_reading_objects(),
        ],
        subscribe=[_inboxes("recorder")],
    )


def _gateway() -> Rights:
    return Rights(
        publish=[
            *_presence("gateway"),
            *(_LIVE.disturb, _LIVE.decide, _LIVE.ask_bulletin, _LIVE.ask_inputs),
            *_reading_objects(),
        ],
        subscribe=[_LIVE.bulletin, _EVERY.health(), _inboxes("gateway")],
    )


def _presence(who: str) -> list[str]:
    return [_LIVE.health(who), _LIVE.rejected(who)]


def _leasing(who: str) -> list[str]:
    """Writing one's own lease, and looking whether its holder has released it."""
    return [_LIVE.lease(who), _api("STREAM.MSG.GET", LEASES_STREAM)]


def _reading_objects() -> list[str]:
    return [_api("STREAM.INFO", _OBJECTS), _api("STREAM.MSG.GET", _OBJECTS)]


def _writing_objects() -> list[str]:
    """The subjects for storing objects, and for listing them so that old ones can be dropped."""
    return [
        f"$O.{_LIVE.bucket}.>",
        "$JS.API.STREAM.NAMES",
        *(_api(verb, _OBJECTS) for verb in ("STREAM.PURGE", "CONSUMER.CREATE")),
        *(_api(f"CONSUMER.{verb}", f"{_OBJECTS}.>") for verb in ("CREATE", "INFO", "DELETE")),
        *_receipts("FC", _OBJECTS),
    ]


def _api(verb: str, name: str) -> str:
    return f"$JS.API.{verb}.{name}"


def _receipts(kind: str, name: str) -> list[str]:
    """The subjects on which a consumer answers the server, in their old and their new form.

    Newer servers put a domain and an account's hash before the stream's name.
    """
    return [f"$JS.{kind}.{name}.>", f"$JS.{kind}.*.*.{name}.>"]


def _inboxes(user: str) -> str:
    return f"{inbox(user)}.>"


def _answers_to(user: str) -> str:
    """The subjects on which a service may reply to this user.

    They end in one token. JetStream's replies end in two, so no service can imitate them.
    """
    return f"{inbox(user)}.*"


def _rule(allow: Sequence[str], deny: Sequence[str]) -> dict[str, list[str]]:
    # To the server, an empty list allows everything.
    if not allow:
        return {"deny": [">"]}
    return {"allow": list(allow)} | ({"deny": list(deny)} if deny else {})


def _crossing(other: str, *, out: Mapping[str, str], back: Mapping[str, str]) -> dict[str, object]:
    """`out` and `back` map each subject, as it is sent, to the one on which it arrives."""
    return {
        "exports": [{"stream": subject, "accounts": [other]} for subject in out],
        "imports": [
            {"stream": {"account": other, "subject": sent}} | ({"to": to} if to != sent else {})
            for sent, to in back.items()
        ],
    }
