"""A stand-in for LibreNMS. It reads the exported files, and asks the agent with net-snmp and LibreNMS's flags.

It follows the rules that docs/reference/librenms.md takes from LibreNMS's source, so it cannot show that those
were read rightly.
"""

import asyncio
import re
from dataclasses import dataclass

from ruamel.yaml import YAML

from bridge.exporter import ExportRequest
from bridge.plugins import Plugins
from exporters.snmp import SnmpExporter
from tests.exporters.snmp.rig import READ
from tests.support.netsnmp import environment
from tests.support.peers import ietf_mibs, program
from tests.support.programs import run

OK, WARNING, CRITICAL, UNKNOWN = range(4)
GUESSED = "guessed"
_GUESSING = {"temperature", "voltage", "humidity", "fanspeed", "frequency", "signal", "load", "snr"}
_KEYS = {
    *("oid", "value", "num_oid", "index", "descr", "group", "snmp_flags", "skip_values", "skip_value_gt"),
    *("divisor", "low_limit", "high_limit", "state_name", "states"),
}


@dataclass
class Sensor:
    kind: str  # its class
    index: str
    oid: str
    group: str
    divisor: int
    low: object
    high: object
    states: dict
    value: object = None

    def take(self, raw):
        self.value = self.states[int(raw)] if self.states else int(raw) / self.divisor

    @property
    def alerts(self):
        """By the stock rules for states and limits."""
        if self.states:
            return self.value[1] in (WARNING, CRITICAL)
        if self.value is None:
            return False
        return (self.low is not None and self.value < self.low) or (self.high is not None and self.value > self.high)


class LibreNms:
    def __init__(self, site, address=None):
        self.address = str(address or site.bridge.exporters[SnmpExporter].address)
        self.home = site.folder / "librenms"
        for name, text in SnmpExporter.exports["librenms"](ExportRequest(Plugins().catalogues(), site.build())).items():
            (self.home / name).parent.mkdir(parents=True, exist_ok=True)
            (self.home / name).write_text(text)
        self.detection, discovery = (
            YAML(typ="safe").load(self.home / f"resources/definitions/{folder}/radiobridge.yaml")
            for folder in ("os_detection", "os_discovery")
        )
        self.modules = discovery["modules"]
        self.entries = [(kind, entry) for kind, part in self.modules["sensors"].items() for entry in part["data"]]
        assert {key for _, entry in self.entries for key in entry} <= _KEYS, "the stand-in would ignore a key"
        self.sensors = {}  # by description
        self._env = environment(site.folder / "net-snmp", None)

    async def ask(self, tool, flags, *oids):
        """Only the modules that the names ask for are loaded."""
        folders = f"{ietf_mibs()}:{self.home / 'mibs' / self.detection['mib_dir']}"
        options = ("-v2c", "-c", READ, "-t", 20, "-r", 0, "-M", folders, "-m", "SNMPv2-MIB", *flags)
        status, output = await run(program(tool), *options, self.address, *oids, env=self._env)
        if "(genError)" in output:  # from snmpd, for a bridge that does not answer it
            return {}
        assert status == 0, output
        pairs = (line.split(" = ", 1) for line in output.splitlines())
        return {name: value.strip('"') for name, value in pairs if not value.startswith(("No Such", "No more"))}

    async def get(self, oid):
        return next(iter((await self.ask("snmpget", ["-OUQn"], oid)).values()), "")

    async def detects(self):
        name, descr = await self.get("SNMPv2-MIB::sysObjectID.0"), await self.get("SNMPv2-MIB::sysDescr.0")
        for rule in self.detection["discovery"]:
            if name.startswith(rule["sysObjectID"]) and rule.get("sysDescr", "") in descr:
                get = rule.get("snmpget")
                if not get or _holds(await self.get(get["oid"]), get):
                    return True
        return False

    async def discover(self):
        flags = {entry["oid"]: entry["snmp_flags"] for _, entry in self.entries}
        walks = await asyncio.gather(*(self.ask("snmpbulkwalk", [flags[oid], "-Ih"], oid) for oid in flags))
        tables, cells = {oid: {} for oid in flags}, {}
        for oid, walk in zip(flags, walks, strict=True):
            cells |= walk
            for cell, value in walk.items():
                column, _, index = cell.partition(".")
                tables[oid].setdefault(index, {})[column] = value
        found = [
            _sensor(kind, entry, index, row, cells)
            for kind, entry in self.entries
            for index, row in tables[entry["oid"]].items()
            if _takes(entry, index, row)
        ]
        self.sensors = dict(found)
        names = {(sensor.kind, sensor.index) for sensor in self.sensors.values()}
        assert len(found) == len(names) == len({sensor.oid for sensor in self.sensors.values()}), "one is there twice"
        return self.values

    async def poll(self):
        oids, answers = [sensor.oid for sensor in self.sensors.values()], {}
        for start in range(0, len(oids), 10):
            answers |= await self.ask("snmpget", ["-OUQntea"], *oids[start : start + 10])
        for sensor in self.sensors.values():
            sensor.take(answers.get(sensor.oid, 0))
            hook = self.home / f"includes/polling/sensors/{sensor.kind}/radiobridge.inc.php"
            if sensor.oid not in answers and hook.exists():
                sensor.value = None
        return self.values

    @property
    def values(self):
        return {descr: sensor.value for descr, sensor in self.sensors.items()}

    @property
    def alerts(self):
        return {descr for descr, sensor in self.sensors.items() if sensor.alerts}


def _holds(value, test):
    if test["op"] == "exists":
        return (value is not None) is test["value"]
    assert test["op"] == "regex"
    return bool(re.search(test["value"][1:-1], value))


def _takes(entry, index, row):
    if entry["value"] not in row or int(row[entry["value"]]) > entry.get("skip_value_gt", 2**64):
        return False
    return not any(_holds((row | {"index": index}).get(test["oid"]), test) for test in entry.get("skip_values", ()))


def _sensor(kind, entry, index, row, cells):
    device, divisor = index.partition(".")[0], entry.get("divisor", 1)
    variables = {"$index": index, "$subindex0": device, **row}

    def filled(key):
        return re.sub(
            r"\{\{ (\S+) \}\}",
            lambda m: cells[f"{m[1][:-2]}.{device}"] if m[1].endswith(":0") else variables[m[1]],
            entry[key],
        )

    def limit(key):
        given = entry.get(key)
        if isinstance(given, str):
            given = int(row[given]) / divisor if given in row else None
        return GUESSED if given is None and kind in _GUESSING else given

    states = {state["value"]: (state["descr"], state["generic"]) for state in entry.get("states", ())}
    names = filled("index"), filled("num_oid"), filled("group")
    sensor = Sensor(kind, *names, divisor, limit("low_limit"), limit("high_limit"), states)
    sensor.take(row[entry["value"]])
    assert len(sensor.index) <= 128
    assert re.fullmatch(r"(\.\d+)+", sensor.oid)
    assert len(sensor.oid) <= 255
    assert GUESSED not in (sensor.low, sensor.high), sensor
    return filled("descr"), sensor
