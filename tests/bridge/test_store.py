import pytest

from bridge.store import MAX_POINTS, Device, Observer, Store
from tests.support.beacon import CATALOGUE, LAMP_LIT, POINTS


@pytest.fixture
def store():
    store = Store()
    store.add(Device("dev", CATALOGUE, 1, 5, dict(POINTS)))
    return store


def update(store, lifetime=3600, **values):
    store.update(store.devices["dev"], {POINTS[key]: value for key, value in values.items()}, lifetime)


def test_meaningless_values_are_absent_and_zero_is_not(store):
    store.set_up(store.devices["dev"], True)
    update(store, rssi=-80, charge=1.0, greeting="hi")
    update(store, rssi=None, charge=float("nan"), greeting="", level=0, transmitting=False, pattern="strobe")
    assert store.devices["dev"].values == {"level": 0, "transmitting": False, "pattern": "other"}


def test_each_value_goes_stale_by_its_own_lifetime_and_observers_hear_of_it(store):
    heard = []
    observer = Observer()
    observer.device_updated = lambda device, changes: heard.append(dict(changes))
    store.observers.append(observer)
    store.set_up(store.devices["dev"], True)
    update(store, level=5)
    update(store, 0, rssi=-80)
    store.expire()
    assert store.devices["dev"].values == {"level": 5}
    assert heard == [{}, {"level": 5}, {"rssi": -80}, {"rssi": None}]


def test_readings_of_a_device_that_is_down_are_unseen_and_going_down_forgets_them(store):
    device = store.devices["dev"]
    update(store, level=5)
    update(store, 0, rssi=-80)
    assert device.values == {}
    store.set_up(device, True)
    assert device.values == {"level": 5}
    store.set_up(device, False)
    store.set_up(device, True)
    assert device.values == {}


def test_a_device_cannot_name_points_without_end(store):
    device = store.devices["dev"]
    store.update(device, {LAMP_LIT.at(f"lamp{number}"): True for number in range(2 * MAX_POINTS)}, 60)
    assert len(device.points) == MAX_POINTS
