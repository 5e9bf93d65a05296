import logging

import pytest
from hypothesis import HealthCheck, settings

from tests.support.site import Site

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
async def site(tmp_path):
    async with Site(tmp_path) as site:
        yield site


@pytest.fixture(autouse=True)
def _no_traceback_is_logged(request, caplog):
    """The bridge survives its own faults by logging them, which must not hide them from the tests."""
    for package in ("bridge", "collectors", "exporters"):
        caplog.set_level(logging.INFO, package)
    yield
    if not request.node.get_closest_marker("logs_traceback"):
        assert not [record.getMessage() for record in caplog.get_records("call") if record.exc_info]
