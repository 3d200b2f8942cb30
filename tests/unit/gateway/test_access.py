"""Which requests the gateway lets through."""

import pytest
from aiohttp import web
from aiohttp.test_utils import make_mocked_request

from wissel.errors import InputError
from wissel_services.cli import serve
from wissel_services.gateway.access import Access, guard, parse_hosts

HOSTS = parse_hosts("Rail.example:443, [2001:db8::1]")
PLAN = "/api/v1/plan"


async def status(access, method="GET", path=PLAN, **headers):
    async def served(request):
        return web.Response()

    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    try:
        return (await guard(access)(make_mocked_request(method, path, headers), served)).status
    except web.HTTPError as refusal:
        return refusal.status


@pytest.mark.parametrize(("token", "expected"), [("s3cret", 200), ("s3cre", 401), ("", 401)])
async def test_the_token_can_travel_beside_a_proxys_login(token, expected):
    headers = {"Authorization": "Basic ZGVzazpwdw==", "X_Wissel_Token": token}
    assert await status(Access("s3cret"), "POST", **headers) == expected


async def test_reads_can_need_the_token_but_probes_and_the_page_never_do():
    private = Access("s3cret", reads_need_token=True)
    for path in (PLAN, "/console/plan", "/gtfs-rt/trip-updates", "/healthz/", "/console/pagex"):
        assert await status(private, path=path) == await status(private, "HEAD", path) == 401
        assert await status(private, path=path, Authorization="Bearer s3cret") == 200
    for path in ("/healthz", "/readyz", "/metrics", "/", "/console/page/main.js"):
        assert await status(private, path=path) == 200


@pytest.mark.parametrize("token", ["", "s3cret"])
async def test_only_the_allowed_hosts_and_loopback_are_served(token):
    """A container's probe comes by an address that nobody can list beforehand."""
    access = Access(token, hosts=HOSTS)
    for host in ("rail.example", "RAIL.example.:8443", "[2001:db8::1]:80", "localhost:8080"):
        assert await status(access, Host=host) == 200
    for host in ("other.example", "rail.example.other.example", "[::1", ""):
        assert await status(access, Host=host) == 403
    assert await status(access, path="/readyz", Host="pod.example") == (200 if token else 403)


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--token-for=all", "set WISSEL_TOKEN"),
        ("--allowed-hosts=https://rail.example", "is not a host"),
        ("--allowed-hosts=*.example", "is not a host"),
    ],
)
def test_settings_that_would_guard_nothing_are_refused(option, cause):
    context = serve.gateway.make_context("gateway", [option, "--nats=nats://127.0.0.1:1"])
    with pytest.raises(InputError, match=cause):
        serve.gateway.invoke(context)
