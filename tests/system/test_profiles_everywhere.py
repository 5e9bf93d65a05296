"""A device that only a profile describes, in the programs that users look at."""

import contextlib

import pytest

from tests.collectors.profiles.support import Watched
from tests.support.equipment import Snmpd
from tests.support.homeassistant import HomeAssistant
from tests.support.mosquitto import Mosquitto
from tests.support.netsnmp import Manager, v1, v2c
from tests.support.programs import free_port
from tests.support.prometheus import scrape
from tests.support.site import Site
from tests.support.waiting import until

BASE = "1.3.6.1.4.1.32473.9"
PROFILE = f"""\
title: Microwave <b>link</b>
protocol: snmp
base: {BASE}
points:
  frequency: {{at: .1.0, scale: 1000, main: true, title: "Carrier {{{{ 1 + 1 }}}}"}}
  rssi: {{at: .2.0, scale: 0.1}}
  battery_voltage: {{at: .3.0}}
  battery_charge: {{at: .4.0}}
  input_ac_voltage: {{at: .5.0}}
  panel_energy: {{at: .6.0, scale: 1000}}
  door_contact: {{at: .7.0}}
  charge_state: {{at: .7.0, map: {{1: float}}}}
  humidity: {{at: .4.0}}
  probe_temperature: {{at: .99.0}}
alarms:
  mains_failed: {{at: .7.0, is: 1}}
"""
DUMP = {"1": 11_245_125, "2": -367, "3": "53.9375", "4": 87, "5": 231, "6": 5_000_000, "7": 1}
VALUES = {
    "frequency": 11_245_125_000,
    "rssi": -36.7,
    "battery_voltage": 53.9375,
    "battery_charge": 87,
    "input_ac_voltage": 231,
    "panel_energy": 5_000_000_000,
    "door_contact": True,
    "charge_state": "float",
    "humidity": 87,
}


@pytest.fixture
async def link(site, tmp_path):
    (tmp_path / "profiles").mkdir()
    (tmp_path / "profiles/microwave.yaml").write_text(PROFILE)
    async with Snmpd(tmp_path, {f"{BASE}.{arc}.0": value for arc, value in DUMP.items()}) as agent:
        site.config["profiles"] = "profiles"
        link = Watched(site, "link", type="microwave", url=agent.url, community=agent.community, interval=1)
        link.agent = agent
        yield link


def listeners():
    return {
        "snmp": {"listen": f"127.0.0.1:{free_port()}", "communities": [{"name": "c"}]},
        "http": {"listen": free_port()},
    }


@pytest.mark.parametrize("on_a_hub", [False, True])
async def test_snmp_and_prometheus_lose_nothing_of_a_value_at_a_site_or_on_a_hub_without_the_profile(
    site, link, tmp_path, on_a_hub
):
    outputs = listeners()
    async with contextlib.AsyncExitStack() as stack:
        if on_a_hub:
            mqtt = {"url": (await stack.enter_async_context(Mosquitto(tmp_path))).url, "discovery": False}
            bridge = await (await stack.enter_async_context(Site(tmp_path, "noc"))).start(
                mqtt=mqtt, hub={}, history={"sites": "*"}, **outputs
            )
            await site.start(mqtt=mqtt)
        else:
            bridge = await site.start(**outputs)
        name = "hilltop.link" if on_a_hub else "link"
        device = await until(lambda: bridge.store.devices.get(name))
        await until(
            lambda: device.values == VALUES and bridge.alarms.get(name, "mains_failed") and not bridge.indexes.unsaved
        )
        assert [(p.title, p.prominence) for p in device.points.values()] == [
            (p.title, p.prominence) for p in link.device.points.values()
        ]
        assert all(bridge.history.keeps(device, device.points[key]) for key in ("rssi", "battery_voltage"))

        manager, row = Manager(tmp_path, outputs["snmp"]["listen"], v2c("c")), device.index
        assert (await manager.walk("rbEqPoints")).items() >= {
            f"rbEqFrequency.{row}": "11245125000 hertz",
            f"rbEqRssi.{row}": "-36.70 dBm",
            f"rbEqChargeState.{row}": "float(9)",
            f'rbEqSensorVoltage.{row}."battery"': "53.938 volts",
            f'rbEqSensorCharge.{row}."battery"': "87.0 percent",
            f'rbEqSensorAcVoltage.{row}."input"': "231.00 volts",
            f'rbEqSensorEnergy.{row}."panel"': "5000000000 watt-hours",
            f'rbEqSensorContact.{row}."door"': "true(1)",
        }.items()
        old_manager = Manager(tmp_path, outputs["snmp"]["listen"], v1("c"))
        assert await old_manager.walk("rbEqReadingValue") == {
            f'rbEqReadingValue.{row}."{key}"': str(value).lower() for key, value in VALUES.items()
        }
        sensors = await manager.walk("entPhySensorTable")
        # The probe has never had a value, so it is not listed.
        assert {
            kind: sensors.get(name.replace("Type", "Value")) for name, kind in sensors.items() if "Type" in name
        } == {
            "voltsDC(4)": "53938",
            "voltsAC(3)": "23100",
            "truthvalue(12)": "1",
            "percentRH(9)": "870",
        }
        assert await manager.get("rbUnfitValues.0") == "0"

        assert (await scrape(bridge.http.address)).items() >= {
            f'radiobridge_frequency_hertz{{device="{name}"}}': 11_245_125_000,
            f'radiobridge_rssi_dbm{{device="{name}"}}': -36.7,
            f'radiobridge_voltage_volts{{device="{name}",sensor="battery"}}': 53.9375,
            f'radiobridge_charge_ratio{{device="{name}",sensor="battery"}}': 0.87,
            f'radiobridge_energy_watthours_total{{device="{name}",sensor="panel"}}': 5e9,
        }.items()

        await link.agent.stop()
        await until(lambda: not device.up)
        assert await manager.walk("rbEqReadingValue") == {}
        await site.stop()


async def test_home_assistant_gives_each_point_its_class(site, link, tmp_path):
    async with Mosquitto(tmp_path) as broker:
        await site.start(mqtt={"url": broker.url})
        async with HomeAssistant(tmp_path, broker) as home:
            expected = {
                "battery_charge": ("87", "%", "battery"),
                "humidity": ("87", "%", "humidity"),
                "input_ac_voltage": ("231", "V", "voltage"),
                "panel_energy": ("5000000000", "Wh", "energy"),
                "rssi": ("-36.7", "dBm", "signal_strength"),
                "charge_state": ("float", None, "enum"),
                "carrier_1_1": ("11245.125", "MHz", "frequency"),
                "probe_temperature": (None, None, None),  # it has never had a value
            }

            def shown():
                states = {key: home.states.get(f"sensor.hilltop_link_{key}", {}) for key in expected}
                return {
                    k: (s.get("state"), s.get("unit_of_measurement"), s.get("device_class")) for k, s in states.items()
                }

            with contextlib.suppress(AssertionError):
                await until(lambda: shown() == expected)
            assert shown() == expected
            await until(lambda: home.state("binary_sensor.hilltop_link_door_contact") == "on")
            assert [line for line in home.complaints if "hilltop" in str(line)] == []
        await site.stop()
