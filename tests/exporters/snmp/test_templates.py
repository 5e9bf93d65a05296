"""The exports for managers that need a template. zabbix_run.py has the run in real Zabbix."""

import re
import uuid

import pytest
from ruamel.yaml import YAML

from bridge.exporter import ExportRequest
from bridge.plugins import Plugins
from exporters.snmp import SnmpExporter
from exporters.snmp.templates.snmp_exporter import PLACEHOLDER
from tests.support.beacon import CATALOGUE
from tests.support.netsnmp import environment
from tests.support.peers import program
from tests.support.programs import RADIOBRIDGE, Process, free_port, listening, run
from tests.support.prometheus import Prometheus, parse
from tests.support.waiting import until

SECRET = "the-one-secret"
COMMUNITY = {"communities": [{"name": SECRET}]}
USER = {"name": "noc", "auth_password": SECRET, "privacy_password": SECRET}


def export(what, config=None):
    return SnmpExporter.exports[what](ExportRequest((*Plugins().catalogues(), CATALOGUE), config))


def load(text):
    return YAML(typ="safe").load(text)


def zabbix_template(config=None):
    return load(export("zabbix", config)["radiobridge.yaml"])["zabbix_export"]["templates"][0]


async def start(site, **snmp):
    """Gives the agent's address."""
    address = f"127.0.0.1:{free_port()}"
    await site.start(snmp={"listen": address, **snmp})
    return address


async def add_every_family(site):
    demos = {family.catalogue.type: demo for family, demo in Plugins().demos()}
    return [await site.add(t, d.id, link=d.link, options=d.options, **d.settings) for t, d in demos.items()]


class Exporter(Process):
    """Real snmp_exporter, on the files that the site's config gives."""

    def __init__(self, site):
        self.files, self.port = export("snmp-exporter", site.build()), free_port()
        self.target = site.config["snmp"]["listen"]
        self._folder = site.folder
        super().__init__(
            program("prometheus-snmp-exporter"),
            f"--config.file={site.folder / 'snmp.yml'}",
            f"--web.listen-address=127.0.0.1:{self.port}",
        )

    async def start(self):
        version = re.search(r"version (\d+)\.(\d+)", (await run(self.command[0], "--version"))[1])
        text = self.files["snmp.yml" if (int(version[1]), int(version[2])) >= (0, 23) else "snmp-0.22.yml"]
        (self._folder / "snmp.yml").write_text(text.replace(PLACEHOLDER, SECRET))
        await super().start()

    async def ready(self):
        await self.says("Listening on")
        await until(lambda: listening(self.port))

    async def scrape(self):
        query = f"module=radiobridge&auth=radiobridge&target={self.target}"
        status, text = await run(program("curl"), "-sS", "--fail-with-body", f"127.0.0.1:{self.port}/snmp?{query}")
        assert status == 0, text
        return parse(text)


@pytest.mark.parametrize(
    ("what", "names"),
    [("zabbix", {"radiobridge.yaml"}), ("snmp-exporter", {"snmp.yml", "snmp-0.22.yml", "prometheus.yml"})],
)
async def test_the_command_needs_no_config_and_follows_one(tmp_path, what, names):
    async def exported(folder, *options):
        status, output = await run(RADIOBRIDGE, "export", what, folder, *options, cwd=tmp_path)
        assert status == 0, output
        assert {path.name for path in (tmp_path / folder).iterdir()} == names
        return "".join(path.read_text() for path in (tmp_path / folder).iterdir())

    first, *others = (family.catalogue for family in Plugins().families())
    devices = {"dev": {"type": first.type, "url": "tcp://192.0.2.1:4001"}}
    YAML().dump({"devices": devices, "snmp": {"enterprise": 99999, "users": [USER], **COMMUNITY}}, tmp_path / "c.yaml")
    plain, own = await exported("plain"), await exported("own", "-c", "c.yaml")
    assert set(re.findall(r"1\.3\.6\.1\.4\.1\.(\d+)", plain)) == {"32473"}
    assert set(re.findall(r"1\.3\.6\.1\.4\.1\.(\d+)", own)) == {"99999"}
    assert [f"rb{c.short}" in plain and f"rb{c.short}" not in own for c in others] == [True] * len(others)
    assert f"rb{first.short}" in own
    assert SECRET not in own


async def test_snmp_exporter_gives_base_units_and_leaves_out_what_is_absent(site):
    bench = await site.add()
    await start(site, enterprise=99999, **COMMUNITY)
    bench.simulator.values |= {"case_temperature": -4.5, "greeting": "Grüße"}
    bench.simulator.announce("emergency", "300", "Engine 1")
    bench.simulator.announce("emergency", "301", "Engine 2")
    await until(lambda: len(bench.alarms) == 2 and bench.values.get("greeting") == "Grüße")
    async with Exporter(site) as exporter:
        series = await exporter.scrape()
        expected = {
            'rbSite{rbSite="hilltop"}': 1,
            "rbActiveAlarms": 2,
            'rbWorstSeverity{rbWorstSeverity="critical"}': 1,
            'rbDeviceUp{device="dev"}': 1,
            'rbDeviceModel{device="dev",rbDeviceModel="B-1"}': 1,
            'rbBcnSensorTemperature{device="dev",sensor="case"}': -4.5,
            'rbBcnLampLit{device="dev",lamp="north"}': 1,
            'rbBcnRssi{device="dev"}': -87,
            'rbBcnFrequency{device="dev"}': 851_012_500,
            'rbBcnTransmitting{device="dev"}': 0,
            'rbBcnFlashes_total{device="dev"}': 12,  # the parser's name for a counter
            'rbBcnPattern{device="dev",rbBcnPattern="slow"}': 1,
            'rbBcnPattern{device="dev",rbBcnPattern="fast"}': 0,
            'rbBcnGreeting{device="dev",rbBcnGreeting="Grüße"}': 1,
        } | {
            f'rbAlarmSeverity{{alarm="emergency",device="dev",rbAlarmIndex="{a.number}",rbAlarmSeverity="critical"}}': 1
            for a in bench.alarms.values()
        }
        assert {name: series.get(name) for name in expected} == expected
        assert not re.findall('Fire Dispatch|Engine|"30[01]"', "".join(series)), "heard over the air"

        await bench.server.stop()
        await until(lambda: not bench.device.up)
        series = await exporter.scrape()
        assert series['rbDeviceUp{device="dev"}'] == 0
        assert not [name for name in series if name.startswith("rbBcn")]


@pytest.mark.parametrize(
    ("snmp", "version"),
    [
        ({"users": [USER], **COMMUNITY}, 3),
        ({"users": [USER | {"auth": "sha1", "privacy": "aes256"}]}, 3),
        ({"users": [USER | {"auth": "sha1", "privacy": "aes256c"}]}, 3),
        ({"users": [USER | {"auth": "sha512", "privacy": "none", "privacy_password": None}]}, 3),
        ({"users": [USER | {"write": True}], **COMMUNITY}, 2),
    ],
)
async def test_snmp_exporter_logs_in_with_the_credential_that_can_do_least(site, snmp, version):
    await site.add()
    await start(site, **snmp)
    async with Exporter(site) as exporter:
        assert (await exporter.scrape())['rbDeviceUp{device="dev"}'] == 1
    new, old = load(exporter.files["snmp.yml"]), load(exporter.files["snmp-0.22.yml"])["radiobridge"]
    assert old["version"] == version
    assert new["auths"] == {"radiobridge": {"version": old.pop("version"), **old.pop("auth")}}
    assert new["modules"] == {"radiobridge": old}


async def test_snmp_exporter_gives_a_profiles_values_in_full(site):
    points = {"tx_frequency": {"at": ".2.2.2.6.0", "scale": 25}}
    station = await site.add("tait_tb9300", link="snmp", options={"values": {"rssi": "-36.7"}}, points=points)
    await start(site, **COMMUNITY)
    async with Exporter(site) as exporter:
        series = await exporter.scrape()
    assert series['rbEqRssi{device="dev"}'] == station.values["rssi"] == -36.7
    assert series['rbEqSensorFrequency{device="dev",sensor="tx"}'] == 11.5e9
    assert not [name for name in series if name.startswith("rbEqReading")]


async def test_prometheus_scrapes_every_family_through_snmp_exporter(site):
    benches = await add_every_family(site)
    address = await start(site, **COMMUNITY)
    async with Exporter(site) as exporter:
        config = site.folder / "prometheus.yml"
        text = exporter.files["prometheus.yml"].replace(":9116", f":{exporter.port}")
        config.write_text(text.replace("15s", "3s"))
        async with Prometheus(site.folder, config=config) as prometheus:
            for bench in benches:
                own = f'{{__name__=~"rb{bench.device.catalogue.short}.+",device="{bench.id}",instance="{address}"}}'
                await until(lambda own=own: prometheus.query(own), 90)


def test_the_zabbix_template_keeps_the_rules_of_an_import():
    template = zabbix_template()
    rules = template["discovery_rules"]
    items = [*template["items"], *(prototype for rule in rules for prototype in rule["item_prototypes"])]
    triggers = [found for item in items for found in (*item.get("triggers", ()), *item.get("trigger_prototypes", ()))]
    parts = [*items, *rules, *triggers, *template["valuemaps"]]
    assert len({part["uuid"] for part in parts}) == len(parts)
    assert {uuid.UUID(part["uuid"]).version for part in parts} == {4}
    keys = [part["key"] for part in (*items, *rules)]
    assert len(set(keys)) == len(keys)
    assert not [key for key in keys if not re.fullmatch(r"[a-z0-9_.]+(\[.+\])?", key)]
    assert not [found for found in triggers if re.search(r"SNMP/([^,)]+)", found["expression"])[1] not in keys]
    maps = {found["name"] for found in template["valuemaps"]}
    assert {item["valuemap"]["name"] for item in items if "valuemap" in item} == maps
    assert max(map(len, maps)) <= 64
    assert set(re.findall(r"\{\$[A-Z_.]+\}", str(parts))) == {macro["macro"] for macro in template["macros"]}


async def test_each_zabbix_item_names_the_object_that_holds_its_point(site):
    bench = await site.add()
    address = await start(site, enterprise=99999, **COMMUNITY)
    rules = {rule["key"]: rule for rule in zabbix_template(site.build())["discovery_rules"]}
    items = rules["radiobridge.beacon.discovery"]["item_prototypes"]
    oids = [item["snmp_oid"].replace("{#SNMPINDEX}", str(bench.device.index)) for item in items]
    command = (program("snmpget"), "-v2c", "-c", SECRET, "-Oqv", "-t", 10, address, *oids)
    status, output = await run(*command, env=environment(site.folder, None))
    assert status == 0, output

    def shown(item, raw):
        for step in item.get("preprocessing", ()):
            if step["type"] == "MULTIPLIER":
                raw = int(raw) * float(step["parameters"][0])
        return raw, item.get("units") or item.get("valuemap", {}).get("name"), item.get("status")

    assert {item["name"]: shown(item, raw) for item, raw in zip(items, output.splitlines(), strict=True)} == {
        "{#DEVICE}: Case temperature": (41.5, "!°C", None),
        "{#DEVICE}: Case temperature high cutoff": (90, "!°C", "DISABLED"),
        "{#DEVICE}: RSSI": ("-87", "!dBm", None),
        "{#DEVICE}: Frequency": ("851012500", "!Hz", None),
        "{#DEVICE}: Transmitting": ("2", "TruthValue", None),
        "{#DEVICE}: Channel name": ('"Fire Dispatch"', None, None),
        "{#DEVICE}: Level": ("5", "!W", None),
        "{#DEVICE}: Pattern": ("2", "rbBcnPattern", None),
        "{#DEVICE}: Flashes": ("12", None, None),
        "{#DEVICE}: Charge": ("80", "!%", None),
        "{#DEVICE}: Greeting": ('"hello"', None, None),
    }
