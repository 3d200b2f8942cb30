"""The gateway service. It holds nothing that the bus can't give back."""

from aiohttp.log import server_logger

from wissel_services.gateway.access import Access, check_exposure, guard, hide_broken_requests
from wissel_services.gateway.api import Api
from wissel_services.gateway.console import Console
from wissel_services.gateway.follower import Follower
from wissel_services.gateway.replies import add_browser_headers, json_errors
from wissel_services.service import Placement, Service


def serve(placement: Placement, access: Access) -> None:
    check_exposure(placement.host, access.token)
    server_logger.addFilter(hide_broken_requests)
    service = Service("gateway", placement)
    follower = Follower(service.bus)
    service.app.middlewares.extend([json_errors, guard(access)])
    service.app.on_response_prepare.append(add_browser_headers)
    service.app.add_routes(Api(service.bus, follower).routes())
    service.app.add_routes(Console(follower).routes())
    service.run(lambda: follower.follow(on_plan=lambda: service.post("active")))
