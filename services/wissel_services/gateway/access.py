"""Who may use the gateway."""

import hmac
import ipaddress
import logging
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler, Middleware

from wissel.errors import InputError

_READS = ("GET", "HEAD", "OPTIONS")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_exposure(host: str, token: str) -> None:
    if not is_loopback(host) and not token:
        raise InputError(f"to listen on {host!r}, which is not loopback, set WISSEL_TOKEN")


def guard(token: str) -> Middleware:
    """Without a token the gateway is on loopback, and serves only this machine's own pages."""

    @web.middleware
    async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
        # A foreign name that resolves to loopback would make a foreign page our own origin.
        if not token and not _names_loopback(request.headers.get("Host", "localhost")):
            raise web.HTTPForbidden(text="to be reached by another host name, set WISSEL_TOKEN")
        if request.method not in _READS:
            if _is_foreign(request):
                raise web.HTTPForbidden(text="writes from another origin are refused")
            if token and not _bears(request, token):
                raise web.HTTPUnauthorized(
                    text="writes need the header Authorization: Bearer, with the gateway's token",
                    headers={"WWW-Authenticate": "Bearer"},
                )
        return await handler(request)

    return guarded


def hide_broken_requests(record: logging.LogRecord) -> bool:
    """A log filter. The HTTP parser quotes a line that it can't read, which may hold the token."""
    if record.exc_info and isinstance(record.exc_info[1], HttpProcessingError):
        record.msg, record.args, record.exc_info = "a request was not valid HTTP", (), None
    return True


def _names_loopback(host: str) -> bool:
    try:
        return is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        return False


def _is_foreign(request: web.Request) -> bool:
    """A browser's own word counts first, because a proxy may have rewritten Host."""
    if site := request.headers.get("Sec-Fetch-Site"):
        return site not in ("same-origin", "none")
    origin, host = request.headers.get("Origin"), request.headers.get("Host", "").lower()
    return origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")


def _bears(request: web.Request, token: str) -> bool:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    one, other = (text.encode(errors="surrogateescape") for text in (given.strip(), token))
    return hmac.compare_digest(one, other) and scheme.lower() == "bearer"
