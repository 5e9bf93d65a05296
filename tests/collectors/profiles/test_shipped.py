"""Each shipped profile, on small dumps written from its MIB or register table. The servers are real."""

import asyncio

import pytest

from bridge.plugins import Plugins
from tests.collectors.profiles.support import read, tcp_device, vedirect_block
from tests.support.equipment import Snmpd, modbus_server
from tests.support.waiting import until

E = "1.3.6.1.4.1"
# For each: its base, a healthy dump and its values, and then edits with the values that they change and their alarms.
AGENTS = {
    "ups": (
        "1.3.6.1.2.1.33.1",
        {
            ".2.1.0": 2,
            ".2.3.0": 45,
            ".2.4.0": 98,
            ".2.5.0": 545,
            ".2.7.0": 19,
            ".3.3.1.2.1": 499,
            ".3.3.1.3.1": 238,
            ".4.1.0": 3,
            ".4.4.1.2.1": 230,
            ".4.4.1.5.1": None,
        },
        {
            "battery_runtime": 2700,
            "battery_charge": 98,
            "battery_voltage": 54.5,
            "battery_temperature": 19,
            "input_line_frequency": 49.9,
            "input_ac_voltage": 238,
            "output_source": "normal",
            "output_ac_voltage": 230,
        },
        [
            (
                {".3.3.1.3.1": 2381, ".2.7.0": -273, ".2.3.0": 65535, ".2.4.0": 101},
                dict.fromkeys(["input_ac_voltage", "battery_temperature", "battery_runtime", "battery_charge"]),
                set(),
            ),
            (
                {".4.1.0": 5, ".3.3.1.3.1": 0, ".2.1.0": 3},
                {"output_source": "battery", "input_ac_voltage": 0},
                {"mains_failed", "on_battery", "battery_low"},
            ),
            ({".4.1.0": 5}, {"output_source": "battery"}, {"on_battery"}),
            ({".4.1.0": 4, ".3.3.1.3.1": 0}, {"output_source": "bypass", "input_ac_voltage": 0}, {"on_bypass"}),
            (
                {".4.1.0": 2, ".3.3.1.3.1": 0},
                {"output_source": "none", "input_ac_voltage": 0},
                {"mains_failed", "output_off"},
            ),
            ({".4.1.0": 1}, {"output_source": "other"}, set()),
        ],
    ),
    "eltek_smartpack": (
        f"{E}.12148.10",
        {
            ".2.1.0": 1,
            ".2.15.0": 1,
            ".2.16.0": 0,
            ".2.17.0": 0,
            ".3.1.0": 1,
            ".3.4.1.6.1": 229,
            ".9.2.1.0": 4,
            ".9.2.5.0": 83,
            ".10.5.1.0": 1,
            ".10.5.5.0": 5412,
            ".10.6.5.0": -4,
            ".10.7.1.0": 1,
            ".10.7.5.0": 77,
            ".10.9.5.0": 90,
        },
        {
            "input_ac_voltage": 229,
            "load_current": 8.3,
            "battery_voltage": 54.12,
            "battery_current": -0.4,
            "battery_temperature": 77,
        },
        [
            (
                {".2.15.0": 0, ".2.16.0": 1, ".2.17.0": 1},
                {"load_current": 83, "battery_current": -4, "battery_temperature": 25, "battery_charge": 90},
                set(),
            ),
            (
                {".2.15.0": None, ".10.7.1.0": 4},
                dict.fromkeys(["load_current", "battery_current", "battery_temperature"]),
                set(),
            ),
            ({".3.1.0": 3, ".2.1.0": 3, ".10.5.1.0": 8}, {}, {"mains_failed", "plant_major", "battery_low"}),
        ],
    ),
    "ict_power": (
        f"{E}.39145.13",
        {
            ".6.0": "118",
            ".7.0": "27.3",
            ".8.0": "11.5",
            ".12.0": 29,
            ".10.1.2.1": 2,
            ".10.1.2.7": 1,
            ".10.1.4.1": "27.4",
            ".10.1.4.7": "",
        },
        {
            "input_ac_voltage": 118,
            "output_voltage": 27.3,
            "output_current": 11.5,
            "probe_temperature": 29,
            "module_1_voltage": 27.4,
        },
        [
            (
                {".12.0": 1000, ".6.0": "0", ".10.1.2.7": 3},
                {"probe_temperature": None, "input_ac_voltage": 0},
                {"mains_failed", "module_alarm"},
            )
        ],
    ),
    "morningstar_genstar": (
        f"{E}.33333.10",
        {
            ".30.0": "26.4375",
            ".34.0": "12.5",
            ".35.0": "3.25",
            ".36.0": "-4.5",
            ".39.0": 7,
            ".41.0": "nan",
            ".49.0": "",
        },
        {
            "battery_voltage": 26.4375,
            "charge_current": 12.5,
            "load_current": 3.25,
            "battery_temperature": -4.5,
            "charge_state": "float",
        },
        [
            (
                {".49.0": " ", ".39.0": 4, ".41.0": "55.5"},
                {"charge_state": "fault", "battery_charge": 55.5},
                {"charger_fault"},
            )
        ],
    ),
    "tait_tb9300": (
        f"{E}.3570.2.2.2.1",
        {
            ".2.3.2.1.0": 50,
            ".2.3.2.2.0": 13,
            ".2.2.4.1.0": -10125,
            ".2.4.2.5.0": 2795,
            ".2.4.2.4.0": 8100,
            ".2.4.2.1.0": 2,
            ".2.4.2.3.0": 0,
            ".3.1.8.0": 3,
            ".3.1.9.0": 1,
        },
        {"forward_power": 50, "antenna_vswr": 1.3, "rssi": -101.25, "supply_voltage": 27.95, "supply_current": 8.1},
        [
            (
                {".2.3.2.1.0": 0, ".2.4.2.1.0": 0, ".3.1.9.0": 2},
                {"forward_power": 0, "antenna_vswr": None},
                {"mains_failed", "major_alarm"},
            )
        ],
    ),
    "ecreso_fm": (
        f"{E}.6404.3.1.2",
        {".7.1.3.1.0": 998, ".7.1.3.2.0": 45, ".7.1.3.3.0": 11, ".7.1.4.1.0": 10430, ".7.1.2.1.0": 2, ".7.1.2.2.0": 2},
        {"forward_power": 998, "reverse_power": 4.5, "antenna_vswr": 1.1, "frequency": 104_300_000},
        [
            ({".7.1.3.1.0": 0, ".7.1.3.3.0": 0}, {"forward_power": 0, "antenna_vswr": None}, set()),
            ({".7.1.2.1.0": 1, ".7.1.2.2.0": 1}, {}, {"power_low", "transmitter_fault"}),
        ],
    ),
}
SHIPPED = [*AGENTS, "victron_vedirect", "epever_tracer"]


@pytest.mark.parametrize("name", AGENTS)
async def test_an_agents_values_and_alarms(tmp_path, name):
    base, dump, values, edits = AGENTS[name]
    for edit, changes, alarms in [({}, {}, set()), *edits]:
        async with Snmpd(tmp_path, {base + oid: value for oid, value in (dump | edit).items()}) as agent:
            expected = {key: value for key, value in (values | changes).items() if value is not None}
            assert await read(type=name, url=agent.url, community=agent.community, timeout=20) == (expected, alarms)


async def test_epever():
    registers = {
        0x3100: 3412,
        0x3111: 0xFF38,
        0x311A: 64,
        0x3200: 0,
        0x3201: 0b1001,
        0x331A: 1310,
        0x331B: 0xFF06,
        0x331C: 0xFFFF,
    }
    values = {
        "panel_voltage": 34.12,
        "case_temperature": -2,
        "battery_charge": 64,
        "charge_state": "boost",
        "battery_voltage": 13.1,
        "battery_current": -2.5,
    }
    for edit, alarms in (
        ({}, set()),
        ({0x3200: 2, 0x3201: 0x10B}, {"battery_low", "charger_fault", "charger_warning"}),
    ):
        async with modbus_server({1: {"input": registers | edit}}, rtu=True) as url:
            assert await read(type="epever_tracer", url=url, timeout=20) == (values, alarms)


@pytest.mark.parametrize(
    ("fields", "values", "alarms"),
    [
        (
            {"V": 26100, "I": 3300, "VPV": 70250, "PPV": 88, "CS": 4, "ERR": 19, "H19": 512},
            {
                "battery_voltage": 26.1,
                "battery_current": 3.3,
                "panel_voltage": 70.25,
                "panel_electric_power": 88,
                "charge_state": "absorption",
                "panel_energy": 5120,
            },
            set(),
        ),
        ({"CS": 2, "ERR": 33}, {"charge_state": "fault"}, {"charger_fault"}),
        (
            {"SOC": 195, "TTG": 90, "P": -140, "T": "---", "AR": 5},
            {"battery_charge": 19.5, "battery_runtime": 5400, "battery_electric_power": -140},
            {"battery_low", "charge_low"},
        ),
    ],
)
async def test_victron(fields, values, alarms):
    async def converse(reader, writer):
        writer.write(vedirect_block(**fields) * 2)
        await reader.read()

    async with tcp_device(converse) as url:
        assert await read(type="victron_vedirect", url=url, timeout=20) == (values, alarms)


def test_those_and_the_empty_ones_are_all_that_ship():
    assert Plugins().profiles.names() == sorted([*SHIPPED, "snmp", "modbus", "lines"])


@pytest.mark.parametrize("name", SHIPPED)
async def test_its_simulator_gives_every_point_and_can_raise_and_clear_every_alarm(site, name):
    bench = await site.add(
        name, link="snmp" if name in AGENTS else "tcp", interval=0.1 if name != "victron_vedirect" else 0.5
    )
    await site.start(alarms={key: {"for": 0} for key in Plugins().family(name).catalogue.alarm})
    assert (bench.values.keys(), bench.alarms) == (bench.device.points.keys(), {})
    for key in bench.device.catalogue.alarm:
        bench.simulator.play(f"alarm {key}")
        await until(lambda key=key: key in bench.alarms)
        bench.simulator.play(f"clear {key}")
        await until(lambda key=key: key not in bench.alarms)


async def test_in_the_demos_story_the_mains_fails_and_returns(site):
    ups, solar = [
        await site.add(family.catalogue.type, demo.id, link=demo.link) for family, demo in Plugins().demos()[-2:]
    ]
    await site.start()
    before = dict(ups.values), dict(solar.values)
    fails, returns = (line for _, line in sorted(ups.simulator.story.items()))
    for bench in (ups, solar):
        bench.simulator.play(fails)
    await until(lambda: ups.alarms.keys() == {"mains_failed", "on_battery"} and ups.values["battery_charge"] < 100)
    assert (ups.values["input_ac_voltage"], ups.values["output_source"]) == (0, "battery")
    ups.simulator.play(returns)
    await asyncio.gather(ups.polls(), solar.polls())
    assert (ups.values, solar.values, ups.alarms, solar.alarms) == (*before, {}, {})
