import socket

import pytest

from bridge.errors import BridgeError
from tests.support.programs import free_port, listening
from tests.support.waiting import until


async def test_untouched_device_keeps_its_link_and_alarms(site):
    kept, changed, removed = [await site.add(device_id=name) for name in ("kept", "changed", "removed")]
    bridge = await site.start()
    for bench in (kept, changed):
        bench.simulator.announce("emergency", "300")
    await until(lambda: kept.alarms and changed.alarms)
    link = bridge.runners["kept"].connected()

    added = await site.add(device_id="added")
    kept.settings["allow"] = ["level"]
    changed.settings["interval"] = 0.2
    del site.config["devices"]["removed"]
    await site.reload()

    await until(lambda: added.device.up and changed.device.up and not removed.server._clients)
    assert bridge.runners["kept"].connected() is link
    assert (await kept.command("level", 9)).status == "ok"
    assert list(kept.alarms) == list(changed.alarms) == ["emergency:300"]
    assert {device.id: device.index for device in bridge.store.devices.values()} == {
        "kept": 1,
        "changed": 2,
        "added": 4,
    }


async def test_device_keeps_its_index_across_restarts_and_edits(site):
    first = await site.add(device_id="first")
    await site.add(device_id="second")
    await site.start()
    await site.stop()
    settings = site.config["devices"].pop("first")
    third = await site.add(device_id="third")
    await site.start()
    assert third.device.index == 3
    await site.stop()
    site.config["devices"]["first"] = settings
    await site.start()
    assert first.device.index == 1


async def test_exporter_that_cannot_start_leaves_the_old_config_running(site):
    port = free_port()
    bridge = await site.start(http={"listen": f"127.0.0.1:{port}"})
    await site.add(device_id="new")
    with socket.create_server(("127.0.0.1", free_port())) as busy, pytest.raises(BridgeError, match="already in use"):
        await site.reload(http={"listen": f"127.0.0.1:{busy.getsockname()[1]}"})
    assert listening(port)
    assert bridge.store.devices == {}


async def test_name_cannot_change_without_a_restart(site):
    await site.start()
    with pytest.raises(BridgeError, match="only with a restart"):
        await site.reload(name="ridge")
