import pytest

from tests.support.mosquitto import Mosquitto


@pytest.fixture
async def broker(tmp_path):
    async with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
async def seen(broker):
    """All that crosses the broker."""
    async with broker.subscribe() as subscriber:
        yield subscriber
