import pytest

from bridge.errors import DeviceError
from bridge.store import Observer
from tests.support.waiting import until


def watch(site, *keys):
    """A set that gets each combination of these values that a rule could have judged."""
    seen = set()

    class Watcher(Observer):
        def device_updated(self, device, changes):
            seen.add(tuple(device.values.get(key) for key in keys))

    site.bridge.store.observers.append(Watcher())
    return seen


async def test_poll_is_reported_whole(start, site):
    radio = await start(polled=False)
    seen = watch(site, "rssi", "registration")
    radio.simulator.play("lose_notifications 99")
    radio.simulator.play("lose_registration")
    await site.bridge.runners["dev"].read_device()
    assert seen == {(-121, "scanning")}


async def test_new_channel_is_never_shown_with_the_old_ones_values(start, site):
    radio = await start(polled=False)
    seen = watch(site, "channel", "rssi", "channel_power")
    radio.simulator.play("signal -60")
    radio.simulator.play("select 5")
    await until(lambda: (5, -60, 1) in seen)
    assert seen == {(5, None, None), (5, -60, 1)}


async def test_poll_that_fails_midway_shows_its_emergency_and_no_other_half(start, site):
    radio = await start(polled=False)
    radio.settings["timeout"] = 0.2
    await site.reload()
    for line in ("lose_notifications 99", "emergency", "lose_registration"):
        radio.simulator.play(line)
    radio.server.inbound = lambda data: b"" if b"CREG" in data else data
    with pytest.raises(DeviceError):
        await site.bridge.runners["dev"].read_device()
    assert (radio.values["emergency"], radio.values.get("rssi")) == (True, None)
