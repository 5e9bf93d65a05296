"""A metered site, in real Home Assistant on real Mosquitto."""

import time
from datetime import datetime

from exporters.mqtt.site import metered_topics
from tests.exporters.mqtt.home_assistant.support import about_us, add_families, shows
from tests.exporters.mqtt.support import BASE, start
from tests.support.homeassistant import HomeAssistant
from tests.support.narrow import NarrowLink
from tests.support.waiting import until


async def test_values_follow_changes_stay_between_them_and_go_with_the_heartbeat(site, broker, tmp_path, monkeypatch):
    monkeypatch.setattr(metered_topics, "WELCOME_SECONDS", 1)
    dev = await site.add(allow=["level", "pattern", "transmitting", "greeting"])
    other = await site.add(device_id="other")
    tx = (await add_families(site, ["sti_rfi"]))["tx1"]
    live = {
        "binary_sensor.hilltop_connection": "on",
        "binary_sensor.hilltop_dev_alarms": "off",
        "binary_sensor.hilltop_dev_north_lit": "on",
        "sensor.hilltop_dev_case_temperature": "106.7",
        "sensor.hilltop_dev_channel_name": "Fire Dispatch",
        "sensor.hilltop_dev_pattern": "slow",
        "sensor.hilltop_dev_frequency": "851.0125",
        "sensor.hilltop_dev_rssi": "-87",
    }
    controls = {
        "number.hilltop_dev_level": "5",
        "select.hilltop_dev_pattern": "slow",
        "text.hilltop_dev_greeting": "hello",
    }
    uptime = "sensor.hilltop_tx1_uptime"
    async with NarrowLink(0, 0) as link, broker.subscribe(f"{BASE}/+/state") as seen:
        url = f"mqtt://127.0.0.1:{await link.tcp(broker.port, mqtt=True)}"
        await start(site, broker, url=url, discovery=True, metered=True, heartbeat=2, keepalive=600)

        async def until_partial(bench):
            """And until some heartbeats have come after that."""

            async def is_partial():
                bench.simulator.values["flashes"] += 1
                await bench.polls()
                return "_since" in seen.last(f"{BASE}/{bench.id}/state")

            await until(is_partial)
            beats = len(seen.all(f"{BASE}/bridge/state"))
            await until(lambda: len(seen.all(f"{BASE}/bridge/state")) > beats + 2)

        await until_partial(dev)
        async with HomeAssistant(tmp_path, broker, units="us_customary") as home:
            await shows(home, live | controls)
            before = {entity_id: len(home.history(entity_id)) for entity_id in (*live, *controls)}
            other.simulator.values |= {"rssi": -50, "channel_name": "Other"}
            await until_partial(dev)
            assert {entity_id: len(home.history(entity_id)) for entity_id in before} == before

            dev.simulator.values |= {
                "rssi": None,
                "channel_name": "Tac 2",
                "case_temperature": 50.0,
                "north_lit": False,
            }
            live |= {
                "sensor.hilltop_dev_rssi": "unknown",
                "sensor.hilltop_dev_channel_name": "Tac 2",
                "sensor.hilltop_dev_case_temperature": "122.0",
                "binary_sensor.hilltop_dev_north_lit": "off",
            }
            await shows(home, live | controls)
            booted = time.time() - tx.values["uptime"]
            await until(lambda: abs(datetime.fromisoformat(home.state(uptime)).timestamp() - booted) < 10)
            home.call("number.set_value", "number.hilltop_dev_level", value=6)
            await shows(home, {"number.hilltop_dev_level": "6"})
            assert about_us(home.complaints) == []

            await home.restart()
            await shows(home, live)

            link.passes_out = lambda _: False  # so no will is sent
            await shows(home, dict.fromkeys(live, "unavailable") | {"binary_sensor.hilltop_connection": "off"})
            dev.simulator.values["rssi"] = -60
            link.cut()
            link.up, link.passes_out = True, bool
            await shows(home, live | {"sensor.hilltop_dev_rssi": "-60"})
            assert about_us(home.complaints) == []
