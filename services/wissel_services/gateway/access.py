"""Who may use the gateway."""

import hmac
import ipaddress
import logging
import re
from dataclasses import dataclass, field
from typing import Final
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler, Middleware

from wissel.errors import InputError

TOKEN_HEADER: Final = "X-Wissel-Token"
"""For the token, where a proxy's login has taken `Authorization`."""
_READS: Final = ("GET", "HEAD", "OPTIONS")
_PROBES: Final = ("/healthz", "/readyz", "/metrics")
_HOST = re.compile(r"([a-z0-9_.-]+|\[[0-9a-f:.]+\])(:\d+)?")


@dataclass(frozen=True)
class Access:
    """What the gateway asks of a request."""

    token: str = field(default="", repr=False)
    reads_need_token: bool = False
    hosts: frozenset[str] = frozenset()
    """The names that it answers to, beside loopback. If there are none, a token opens them all."""

    def __post_init__(self) -> None:
        if self.reads_need_token and not self.token:
            raise InputError("--token-for all needs a token: set WISSEL_TOKEN")

    def serves(self, host: str) -> bool:
        """`host` is a Host header's value."""
        name = _host_name(host)
        return is_loopback(name) or name in self.hosts or bool(self.token and not self.hosts)


def parse_hosts(text: str) -> frozenset[str]:
    """Read a list such as `wissel.example.org,10.0.0.5`. A port after a name is ignored."""
    words = text.lower().replace(",", " ").split()
    for word in words:
        if not (_HOST.fullmatch(word) and _host_name(word)):
            raise InputError(f"{word!r} is not a host: write names such as wissel.example.org")
    return frozenset(map(_host_name, words))


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_exposure(host: str, token: str) -> None:
    if not is_loopback(host) and not token:
        raise InputError(f"to listen on {host!r}, which is not loopback, set WISSEL_TOKEN")


def guard(access: Access) -> Middleware:
    """Without a token the gateway is on loopback, and serves only this machine's own pages."""

    @web.middleware
    async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
        # Probes come by whatever address a container has.
        is_probe = bool(access.token) and request.path in _PROBES
        # A foreign name that resolves to loopback would make a foreign page our own origin.
        if not (is_probe or access.serves(request.headers.get("Host", "localhost"))):
            raise web.HTTPForbidden(text="to be reached by this name, add it to --allowed-hosts")
        if request.method not in _READS:
            if _is_foreign(request):
                raise web.HTTPForbidden(text="writes from another origin are refused")
            _require(request, access.token, "writes")
        elif access.reads_need_token and not (is_probe or _is_page(request.path)):
            _require(request, access.token, "reads")
        return await handler(request)

    return guarded


def hide_broken_requests(record: logging.LogRecord) -> bool:
    """A log filter. The HTTP parser quotes a line that it can't read, which may hold the token."""
    if record.exc_info and isinstance(record.exc_info[1], HttpProcessingError):
        record.msg, record.args, record.exc_info = "a request was not valid HTTP", (), None
    return True


def _host_name(host: str) -> str:
    try:
        return (urlsplit(f"//{host}").hostname or "").removesuffix(".")
    except ValueError:
        return ""


def _is_page(path: str) -> bool:
    """The console's own files hold no data, and a browser needs them to ask for the token."""
    return path == "/" or path.startswith("/console/page/")


def _is_foreign(request: web.Request) -> bool:
    """A browser's own word counts first, because a proxy may have rewritten Host."""
    if site := request.headers.get("Sec-Fetch-Site"):
        return site not in ("same-origin", "none")
    origin, host = request.headers.get("Origin"), request.headers.get("Host", "").lower()
    return origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")


def _require(request: web.Request, token: str, what: str) -> None:
    scheme, _, bearer = request.headers.get("Authorization", "").partition(" ")
    offered = (request.headers.get(TOKEN_HEADER, ""), bearer if scheme.lower() == "bearer" else "")
    wanted, *given = (text.strip().encode(errors="surrogateescape") for text in (token, *offered))
    if token and not any(one and hmac.compare_digest(one, wanted) for one in given):
        raise web.HTTPUnauthorized(
            text=f"{what} need the gateway's token, as Authorization: Bearer or as {TOKEN_HEADER}",
            headers={"WWW-Authenticate": "Bearer"},
        )
