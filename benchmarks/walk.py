"""`snmpbulkwalk` over 20,000 cells, against snmpd."""

import asyncio
import math
from collections.abc import AsyncIterator
from functools import partial
from pathlib import Path

from benchmarks.figures import Figure, ratio
from benchmarks.rig import COMMUNITY, USER, Rig, make_rig
from bridge.simulation.simulator import STORY_SECONDS
from tests.support.netsnmp import environment, v2c, v3
from tests.support.peers import program
from tests.support.programs import Process, free_port

CELLS, COLUMNS, TRANSMITTERS = 20_000, 20, 70
FAMILIES = "1.3.6.1.4.1.32473.1.3"


async def measure() -> AsyncIterator[Figure]:
    async with make_rig() as rig:
        await rig.bridge(devices=await rig.fleet(TRANSMITTERS, "--type=sti_rfi"))
        await asyncio.sleep(STORY_SECONDS + 20)  # until each has had its faults, which add rows
        await rig.settled(TRANSMITTERS)
        cells = await _cells(rig, rig.snmp)
        snmpd = await _snmpd(rig, math.ceil(cells / COLUMNS))
        if not CELLS <= cells <= await _cells(rig, snmpd) < cells + COLUMNS:
            raise RuntimeError(f"the agent has {cells} cells, and snmpd {await _cells(rig, snmpd)}")
        for name, credential, most in (("v2c", v2c(COMMUNITY), 1), ("v3 authPriv", v3(USER), 5)):
            ours, its = (partial(rig.timed, "snmpbulkwalk", *credential, to, FAMILIES) for to in (rig.snmp, snmpd))
            yield await ratio(f"walk of {cells} cells, {name}", ours, its, most, rounds=21)


async def _cells(rig: Rig, address: str) -> int:
    lines = (await rig.output("snmpbulkwalk", "-On", *v2c(COMMUNITY), address, FAMILIES)).splitlines()
    return sum(line.startswith(f".{FAMILIES}") and "No more" not in line for line in lines)


async def _snmpd(rig: Rig, rows: int) -> str:
    address, library, config = f"127.0.0.1:{free_port()}", rig.folder / "table.so", rig.folder / "bench-snmpd.conf"
    source = Path(__file__).with_name("snmpd_table.c")
    await rig.output("gcc", "-O2", "-shared", "-fPIC", f"-DROWS={rows}", f"-DCOLUMNS={COLUMNS}", source, "-o", library)
    config.write_text(
        f"rocommunity {COMMUNITY}\ndlmod table {library}\ndontLogTCPWrappersConnects yes\n"
        f'createUser {USER["name"]} SHA-256 "{USER["auth_password"]}" AES "{USER["privacy_password"]}"\n'
        f"rouser {USER['name']} priv\n"
    )
    command = [program("snmpd"), "-f", "-Lo", "-C", "-c", config, "-I", "dlmod,vacm_conf,usmConf", f"udp:{address}"]
    snmpd = await rig.start(Process(*command, env=environment(rig.folder / "snmpd", None)))
    await snmpd.says("NET-SNMP version")
    return address
