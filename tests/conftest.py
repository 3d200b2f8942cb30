import gc
import os
from pathlib import Path

import pytest
import structlog
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"

# No test trusts a public authority, and loading their certificates is a fifth of a service's start.
os.environ["SSL_CERT_FILE"] = os.devnull
gc.set_threshold(50_000)  # As the command does, and for the same reason.

LONGEST = ("test_faults.py", "test_up.py", "test_chaos.py", "test_bundled_network_build.py")


def pytest_collection_modifyitems(items):
    """The longest files go first and the unit tests last, so that the workers end together."""
    items.sort(key=lambda item: (item.path.name not in LONGEST, "unit" in item.path.parts))


@pytest.fixture(autouse=True)
def default_logs():
    """Commands and clients set the log level for their whole process, and so for later tests."""
    structlog.reset_defaults()


@pytest.fixture(scope="session")
def shared_data():
    """Real feeds and reference problems, which lie beside the checkout and aren't part of it."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the real feeds and reference problems (../shared/data) are not here")
    return SHARED / "data"
