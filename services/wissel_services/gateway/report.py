"""The console's views as one file that needs no server and can change nothing."""

from collections.abc import Iterable
from pathlib import Path

from wissel.network.legs import Legs
from wissel.operation.bulletin import Bulletin
from wissel.operation.inputs import Disturbed, Input
from wissel.traffic.disturbances import Disturbance
from wissel_services.gateway.single_file import write_page
from wissel_services.gateway.views import network_view, plan_view


def write_report(path: Path, legs: Legs, bulletin: Bulletin, inputs: Iterable[Input]) -> None:
    data = {
        "network": network_view(legs.network),
        "plan": plan_view(legs, bulletin),
        "disturbances": _standing(inputs),
        "decisions": bulletin.decisions,
    }
    write_page(path, "index.html", data)


def _standing(inputs: Iterable[Input]) -> list[Disturbance]:
    latest = {e.disturbance.id: e.disturbance for e in inputs if isinstance(e, Disturbed)}
    return [disturbance for disturbance in latest.values() if disturbance.kind != "withdrawn"]
