"""The template in real Zabbix. It takes minutes, so only `make zabbix` runs it."""

import asyncio
import time

import pytest

from bridge.exporter import ExportRequest
from bridge.plugins import Plugins
from exporters.snmp import SnmpExporter
from exporters.snmp.templates.zabbix_parts import TEMPLATE
from tests.exporters.snmp.zabbix import real_zabbix
from tests.support.beacon import CATALOGUE
from tests.support.programs import RADIOBRIDGE, free_port, run

HIGH, DISASTER = "4", "5"
HOSTILE = 'Müller "E1" <b>{$SNMP_COMMUNITY} {HOST.NAME}'
MACROS = {
    "{$SNMP_COMMUNITY}": "look-only",
    "{$RADIOBRIDGE.INTERVAL}": "5s",
    "{$RADIOBRIDGE.ALARM_INTERVAL}": "2s",
    "{$RADIOBRIDGE.DISCOVERY_INTERVAL}": "10s",
    "{$RADIOBRIDGE.SILENCE}": "30s",
}


async def import_template(zabbix, text):
    update = {"createMissing": True, "updateExisting": True}
    replaced = {part: update | {"deleteMissing": True} for part in ("items", "triggers", "discoveryRules", "valueMaps")}
    rules = {"groups": update, "templates": update, **replaced}
    assert await zabbix("configuration.import", format="yaml", source=text, rules=rules)
    (template,) = await zabbix("template.get", filter={"host": TEMPLATE})
    return template["templateid"]


class Host:
    def __init__(self, zabbix):
        self.zabbix, self.id = zabbix, None

    async def create(self, template, port):
        details = {"version": 2, "community": "{$SNMP_COMMUNITY}"}
        created = await self.zabbix(
            "host.create",
            host="hilltop",
            groups=[{"groupid": (await self.zabbix("hostgroup.create", name="Sites"))["groupids"][0]}],
            templates=[{"templateid": template}],
            interfaces=[
                {"type": 2, "main": 1, "useip": 1, "ip": "127.0.0.1", "dns": "", "port": port, "details": details}
            ],
            macros=[{"macro": macro, "value": value} for macro, value in MACROS.items()],
        )
        (self.id,) = created["hostids"]

    async def items(self):
        found = await self.zabbix("item.get", hostids=self.id, selectValueMap="extend")
        return {item["name"]: item for item in found}

    async def shown(self, *names):
        """The latest value of each item, through its value map and with its unit."""
        items = await self.items()
        return {name: _shown(items.get(name)) for name in names}

    async def problems(self):
        return {found["name"]: found["severity"] for found in await self.zabbix("problem.get", hostids=self.id)}


def _shown(item):
    if not item or item["state"] != "0" or item["lastclock"] == "0":
        return None
    words = {row["value"]: row["newvalue"] for row in item["valuemap"]["mappings"]} if item["valuemap"] else {}
    return f"{words.get(item['lastvalue'], item['lastvalue'])} {item['units'].lstrip('!')}".strip()


async def comes_to(expected, ask):
    """The front end is too slow to be asked as often as `until` does."""
    deadline = time.monotonic() + 180
    while (found := await ask()) != expected and time.monotonic() < deadline:
        await asyncio.sleep(1)
    assert found == expected
    print(found)


@pytest.mark.timeout(1200)
async def test_zabbix_imports_the_template_collects_values_and_follows_alarms(site, tmp_path):
    families, port = list(Plugins().families()), free_port()
    beacon = await site.add(interval=1)
    for family in families:
        demo = family.demo
        await site.add(
            family.catalogue.type, demo.id, link=demo.link, options=demo.options, interval=1, **demo.settings
        )
    await site.add("ups", "ups", link="snmp", interval=1)
    await site.add(
        "tait_tb9300", "station", link="snmp", interval=1, points={"frequency": {"at": ".2.2.2.6.0", "scale": 25}}
    )
    beacon.settings["allow"] = ["acknowledge", "shelve"]
    beacon.simulator.values["greeting"] = "Grüße"
    snmp = {"listen": f"127.0.0.1:{port}", "communities": [{"name": "look-only"}], "enterprise": 99999}
    await site.start(snmp=snmp)
    assert (await run(RADIOBRIDGE, "export", "zabbix", tmp_path))[0] == 0
    request = ExportRequest((*Plugins().catalogues(), CATALOGUE), site.build())

    async with real_zabbix() as zabbix:
        template = await import_template(zabbix, (tmp_path / "radiobridge.yaml").read_text())
        moved = SnmpExporter.exports["zabbix"](request)["radiobridge.yaml"]
        assert await import_template(zabbix, moved) == template
        host = Host(zabbix)
        await host.create(template, port)

        readings = {
            "Bridge: Site": "hilltop",
            "Bridge: Devices up": str(len(families) + 3),
            "dev: Up": "yes",
            "dev: Case temperature": "41.5 °C",
            "dev: RSSI": "-87 dBm",
            "dev: Frequency": "851012500 Hz",
            "dev: Transmitting": "no",
            "dev: Pattern": "slow",
            "dev: Flashes": "12",
            "dev: Greeting": "Grüße",
            "dev: Lit (lamp north)": "yes",
            "ups: battery_voltage": "27.2 V",
            "ups: battery_temperature": "24 °C",
            "ups: output_source": "normal",
            "station: frequency": "11500000000 Hz",
            "station: channel": "0",
        }
        await comes_to(readings, lambda: host.shown(*readings))

        async def faults():
            """Of every family. An absent point is the only reason for which an enabled item may have no value."""
            rules = await zabbix("discoveryrule.get", hostids=host.id)
            items = [item for item in (await host.items()).values() if item["status"] == "0"]
            items = [item for item in items if item["history"] != "0" and "No Such Instance" not in item["error"]]
            silent = {item["name"]: item["error"] for item in items if _shown(item) is None}
            return silent | {rule["name"]: rule["error"] for rule in rules if rule["error"]}

        async def undiscovered():
            keys = " ".join(item["key_"] for item in (await host.items()).values() if _shown(item))
            return [family.catalogue.type for family in families if f".{family.catalogue.type}." not in keys]

        await comes_to([], undiscovered)  # first, since items that are not there yet have no faults
        await comes_to({}, faults)
        items = await host.items()
        print(f"{len(items)} items, {sum(_shown(item) is not None for item in items.values())} with a value")
        assert items["dev: Case temperature high cutoff"]["status"] == "1"
        assert await host.problems() == {}

        beacon.simulator.values |= {"rssi": None, "case_temperature": 95}
        beacon.simulator.announce("emergency", "300", HOSTILE)
        await beacon.polls()
        emergency = {f"dev: {beacon.alarms['emergency:300'].text}": DISASTER}
        assert HOSTILE in next(iter(emergency))
        critical = {"The site has a critical alarm": DISASTER}
        await comes_to({"dev: Overheated": HIGH} | emergency | critical, host.problems)
        await comes_to({"dev: RSSI": None}, lambda: host.shown("dev: RSSI"))

        await beacon.command("shelve", "overheated 1h")
        await comes_to(emergency | critical, host.problems)
        beacon.simulator.values["case_temperature"] = 40
        await beacon.command("acknowledge")
        await comes_to({}, host.problems)

        beacon.deaf = True
        await comes_to({"dev: The device does not answer": HIGH}, lambda: _headlines(host))
        down = {"dev: Up": "no", "dev: Case temperature": None}
        await comes_to(down, lambda: host.shown(*down))
        beacon.deaf = False
        await comes_to({}, host.problems)

        await site.stop()
        await comes_to({"The bridge does not answer": HIGH}, host.problems)


async def _headlines(host):
    """Without the detail that follows an alarm's own text."""
    return {":".join(name.split(":")[:2]): severity for name, severity in (await host.problems()).items()}
