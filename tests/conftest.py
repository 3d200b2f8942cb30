from pathlib import Path

import pytest
import structlog
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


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
