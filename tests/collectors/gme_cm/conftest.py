import pytest

from collectors.gme_cm import calls, collector, port
from collectors.gme_cm.catalogue import CATALOGUE


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    monkeypatch.setattr(port, "GUARD_SECONDS", 0.2)
    monkeypatch.setattr(calls, "GATHER_SECONDS", 0.1)
    monkeypatch.setattr(collector, "READ_BACK_SECONDS", 0.01)


@pytest.fixture
def start(site):
    """Starts a bridge with one radio that allows every control. `polled=False` leaves only the first poll."""

    async def start(options=None, *, polled=True, alarms=None, up=True, **settings):
        settings = {"interval": 0.1 if polled else 3600, "timeout": 20, "allow": list(CATALOGUE.control), **settings}
        radio = await site.add("gme_cm", options=options, **settings)
        await site.start(alarms=alarms or {}, up=up)
        return radio

    return start
