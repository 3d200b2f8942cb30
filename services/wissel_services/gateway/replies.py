"""What all of the gateway's answers share: errors as JSON, and the headers for browsers."""

from collections.abc import Mapping
from typing import Final

from aiohttp import web
from aiohttp.typedefs import Handler

from wissel.bus import plain
from wissel.errors import InputError, ServiceError

_POLICY: Final = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
RETRY_SOON: Final = {"Retry-After": "1"}


@web.middleware
async def json_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Every failure has the shape of a refusal on the bus."""
    try:
        return await handler(request)
    except web.HTTPError as error:
        kept = {k: v for k, v in error.headers.items() if k in ("Allow", "WWW-Authenticate")}
        text = (error.text or error.reason).removeprefix(f"{error.status}: ")
        return _refusal(InputError(text), error.status, kept)
    except InputError as error:
        return _refusal(error, 400, {})
    except ServiceError as error:
        return _refusal(error, 503, RETRY_SOON)


async def add_browser_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers["Content-Security-Policy"] = _POLICY
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Cross-Origin-Resource-Policy"] = "same-origin"
    response.headers.setdefault("Cache-Control", "no-cache")


def _refusal(error: Exception, status: int, headers: Mapping[str, str]) -> web.Response:
    body = plain.refusal(error, retry=status == 503)
    return web.json_response(body, status=status, headers=headers)
