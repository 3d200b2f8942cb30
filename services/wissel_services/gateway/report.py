"""The console's views as one file that needs no server and can change nothing."""

import base64
import hashlib
import json
import re
from collections.abc import Iterable
from pathlib import Path

import msgspec

from wissel.errors import InputError
from wissel.network.legs import Legs
from wissel.operation.bulletin import Bulletin
from wissel.operation.inputs import Disturbed, Input
from wissel.traffic.disturbances import Disturbance
from wissel_services.gateway.views import network_view, plan_view

_PAGE = Path(__file__).with_name("page")
_LINKED = re.compile(r"<!-- linked -->.*<!-- /linked -->", re.DOTALL)
_STYLESHEET = re.compile(r'rel="stylesheet" href="console/page/([^"]+)"')


def write_report(path: Path, legs: Legs, bulletin: Bulletin, inputs: Iterable[Input]) -> None:
    data = {
        "network": network_view(legs.network),
        "plan": plan_view(legs, bulletin),
        "disturbances": _standing(inputs),
        "decisions": bulletin.decisions,
    }
    page = _read("index.html")
    styles = "\n".join(_read(name) for name in _STYLESHEET.findall(page))
    head = _embedded(styles, msgspec.json.encode(data).decode())
    try:
        path.write_bytes(_LINKED.sub(lambda _: head, page).encode())
    except OSError as error:
        raise InputError(f"{path}: can't be written: {error.strerror}") from None


def _standing(inputs: Iterable[Input]) -> list[Disturbance]:
    latest = {e.disturbance.id: e.disturbance for e in inputs if isinstance(e, Disturbed)}
    return [disturbance for disturbance in latest.values() if disturbance.kind != "withdrawn"]


def _embedded(styles: str, data: str) -> str:
    """What the page otherwise links to, under a policy that lets it fetch nothing."""
    library = f"/*\n{_read('vendor/d3-LICENSE.txt')}*/\n{_read('vendor/d3.min.js')}"
    files = sorted(_PAGE.glob("*.js"))
    modules = json.dumps({"imports": {file.name: _url(file) for file in files}})
    start = 'import "main.js";'
    scripts = " ".join(_digest(script) for script in (library, modules, start))
    policy = f"default-src 'none'; img-src data:; style-src {_digest(styles)}; script-src data:"
    # In JSON, a "<" can only be inside a string. Escaped, no name can end the element.
    data = data.replace("<", "\\u003c")
    return (
        f'<meta http-equiv="Content-Security-Policy" content="{policy} {scripts}">\n'
        f"<style>{styles}</style>\n"
        f'<script type="application/json" id="report">{data}</script>\n'
        f"<script>{library}</script>\n"
        f'<script type="importmap">{modules}</script>\n'
        f'<script type="module">{start}</script>'
    )


def _url(module: Path) -> str:
    """A module in a data URL has no folder, so it imports the others by their bare names."""
    source = _read(module.name).replace(' from "./', ' from "')
    return f"data:text/javascript;base64,{base64.b64encode(source.encode()).decode()}"


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _read(name: str) -> str:
    return (_PAGE / name).read_text(encoding="utf-8")
