import logging
import time

import pytest
from hypothesis import HealthCheck, settings

from tests.support.clock import Clock
from tests.support.site import Site

pytest_plugins = ["tests.support.left_out"]

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
async def steady_time(monkeypatch):
    """A bridge in the test's own loop gives a value or a reply only a fraction of a second. So that a busy machine
    cannot use that up, its monotonic clock runs only while the loop does. It sees the rest as steps of the wall clock.
    """
    monkeypatch.setattr(logging.getLogger("bridge.scheduler"), "disabled", True)
    async with Clock(standstill=0.04) as clock:
        with monkeypatch.context() as patch:
            patch.setattr(time, "monotonic", clock.now)
            yield


@pytest.fixture
async def site(tmp_path, steady_time):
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
