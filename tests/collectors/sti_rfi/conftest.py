import pytest

from collectors.sti_rfi import keying
from collectors.sti_rfi.catalogue import CATALOGUE
from tests.support.waiting import until


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    monkeypatch.setattr(keying, "RETRY_SECONDS", 0.02)


@pytest.fixture
def start(site):
    """Starts a bridge with one transmitter that allows every control. It is polled only when `poll` says so."""

    async def start(options=None, *, scenes=(), up=True, **settings):
        settings = {"interval": 3600, "timeout": 20, "allow": list(CATALOGUE.control), **settings}
        tx = await site.add("sti_rfi", options=options, **settings)
        tx.play = tx.simulator.play
        for scene in scenes:
            tx.play(scene)
        await site.start(up=up, commands={"rate": 1000})
        return tx

    return start


@pytest.fixture
def poll(site):
    """Runs one whole poll from now, and waits until the line is idle and the events are out."""

    def idle():
        runner = site.bridge.runners["dev"]
        return not runner.device.health.polling and not runner._wake.is_set()

    async def poll():
        await until(idle)
        site.bridge.runners["dev"].poll_soon()
        await until(idle)
        await site.bridge.journal.flush()

    return poll
