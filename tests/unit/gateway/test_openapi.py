"""The OpenAPI document against the routes and the types that it describes."""

import json

from openapi_spec_validator import validate

from wissel.bus.connection import Bus
from wissel.bus.subjects import Subjects
from wissel.formats.delays import COLUMNS
from wissel.traffic.disturbances import KINDS
from wissel_services.gateway.api import OPENAPI, Api
from wissel_services.gateway.follower import Follower

DOCUMENT = json.loads(OPENAPI.read_text())


def test_it_is_valid_and_has_every_public_route():
    """And no route that isn't served."""
    validate(DOCUMENT)
    bus = Bus(Subjects(), "gateway")
    served = {(r.method, r.path.replace(":.+", "")) for r in Api(bus, Follower(bus)).routes()}
    served |= {("GET", path) for path in ("/healthz", "/readyz", "/metrics")}
    paths = DOCUMENT["paths"]
    assert {(method.upper(), path) for path in paths for method in paths[path]} == served


def test_a_disturbance_has_the_delays_tables_columns():
    """A new column or kind must be described too."""
    described = DOCUMENT["components"]["schemas"]["Disturbance"]["properties"]
    assert set(described) == set(COLUMNS)
    assert set(described["kind"]["enum"]) == set(KINDS)
