import pytest

from bridge.alarms.alarm import Alarm, Origin
from bridge.model import Severity
from bridge.store import Device
from tests.support.beacon import CATALOGUE, POINTS
from tests.support.programs import free_port


@pytest.fixture
def serve(site):
    """Starts the bridge, and gives the page's address."""

    async def start(**sections):
        return f"http://{(await site.start(http={'listen': free_port()}, **sections)).http.address}/"

    return start


@pytest.fixture
def make_hub(site):
    """Fills the bridge as a hub would: site300 has an emergency, site400 is down, and site200 has a weak signal."""

    def fill():
        store, alarms = site.bridge.store, site.bridge.alarms
        for number in range(2500):
            name = f"site{number // 5:03}"
            device = Device(f"{name}.dev{number % 5}", CATALOGUE, 100 + number, 5, dict(POINTS), site=name)
            store.add(device)
            store.update(device, {POINTS["rssi"]: -80, POINTS["case_temperature"]: 30.5}, 600)
            store.set_up(device, name != "site400")
        for device_id, key, severity in [
            ("site200.dev1", "weak_signal", Severity.MINOR),
            ("site300.dev3", "emergency", Severity.CRITICAL),
            ("site400.bridge", "site_down", Severity.MAJOR),
        ]:
            alarms.mirror(device_id, [Alarm(device_id, key, severity, f"About {key}", 1e9, Origin.MIRRORED)])

    return fill
