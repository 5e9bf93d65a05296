"""Devices with a profile: many SNMP agents, a full RS-485 bus, and an emergency beside dead ones."""

import asyncio
import contextlib
import itertools
import socket
import time
from collections.abc import AsyncIterator
from statistics import median
from typing import Any

from pysnmp.hlapi.v3arch import asyncio as stock
from ruamel.yaml import YAML

from benchmarks.emergency import Probe
from benchmarks.figures import Figure, ratio
from benchmarks.rig import COMMUNITY, USER, Rig, cpu_seconds, make_rig, peak_memory
from bridge.plugins import Plugins
from bridge.simulation.server import SimulatorServer
from tests.support.equipment import Snmpd
from tests.support.netsnmp import v2c
from tests.support.peers import program
from tests.support.programs import Process, free_port
from tests.support.site import Site
from tests.support.waiting import until

AGENTS, VALUES, INTERVAL, ROUNDS = 200, 30, 10, 4
BASE = "1.3.6.1.4.1.32473.9"
OIDS = [f"{BASE}.{number}.0" for number in range(1, VALUES + 1)]
UNITS, BAUD = 10, 9600
DEAD = 50


async def measure() -> AsyncIterator[Figure]:
    for part in (_agents, _bus, _beside_the_dead):
        async for figure in part():
            yield figure


async def _agents() -> AsyncIterator[Figure]:
    for version in ("v2c", "v3"):
        async with make_rig() as rig:
            # One snmpd takes 128 ports at most.
            daemons = [
                Snmpd(rig.folder, dict.fromkeys(OIDS, 5000), community=COMMUNITY, users=[USER], ports=AGENTS // 2)
                for _ in range(2)
            ]
            ports = [port for daemon in daemons for port in (await rig.start(daemon)).ports]
            points = {f"cell{number}_voltage": {"at": oid, "scale": 0.01} for number, oid in enumerate(OIDS)}
            (rig.folder / "profiles").mkdir()
            YAML().dump({"protocol": "snmp", "points": points}, rig.folder / "profiles/plant.yaml")
            credential = {"user": USER} if version == "v3" else {"community": COMMUNITY}
            devices = {
                f"plant{port}": {"type": "plant", "url": f"snmp://127.0.0.1:{port}", "interval": INTERVAL, **credential}
                for port in ports
            }
            bridge = await rig.bridge(profiles="profiles", devices=devices)
            await rig.settled(AGENTS)
            jitter = asyncio.create_task(_keep_changing(rig, daemons))
            percents = [100 * share for share in await rig.cores(bridge, ROUNDS)]
            if not jitter.cancel():  # it has failed
                jitter.result()
            name = f"{AGENTS} SNMP devices, {version}"
            yield Figure(f"{name}, CPU", percents, "% of a core", 15)
            yield peak_memory(f"{name}, peak memory", bridge, None)
            missed, failed, polls = [
                await rig.total(f"radiobridge_{n}_total") for n in ("polls_missed", "poll_errors", "polls")
            ]
            yield Figure(f"{name}, polls missed or failed", [missed + failed], "", 0, f"of {polls:.0f}")
            await bridge.stop()
            if version == "v2c":
                yield await _snmp_exporter(rig, ports)
            else:
                yield await _an_engine_for_each(ports)


async def _keep_changing(rig: Rig, daemons: list[Snmpd]) -> None:
    """Every value is new at each poll, which is the most work for the outputs."""
    for step in itertools.count(1):
        values = [word for number, oid in enumerate(OIDS) for word in (oid, "i", 5000 + number + step)]
        for daemon in daemons:
            await rig.output("snmpset", *v2c(COMMUNITY), f"127.0.0.1:{daemon.ports[0]}", *values)
        await asyncio.sleep(INTERVAL / 4)


async def _snmp_exporter(rig: Rig, ports: list[int]) -> Figure:
    metrics = [{"name": f"cell{n}", "oid": oid.removesuffix(".0"), "type": "gauge"} for n, oid in enumerate(OIDS)]
    module = {"version": 2, "auth": {"community": COMMUNITY}, "get": OIDS, "metrics": metrics}
    YAML().dump({"plant": module}, rig.folder / "snmp.yml")
    address = f"127.0.0.1:{free_port()}"
    options = (f"--config.file={rig.folder / 'snmp.yml'}", f"--web.listen-address={address}")
    exporter = await rig.start(Process(program("prometheus-snmp-exporter"), *options))
    await exporter.says("Listening")
    urls = [f"http://{address}/snmp?module=plant&target=127.0.0.1:{port}" for port in ports]
    percents = []
    for _ in range(ROUNDS):
        used = cpu_seconds(exporter)
        scraped = await rig.output("curl", "-sf", "--rate", f"{AGENTS // INTERVAL}/s", *urls)
        if scraped.count(f"\ncell{VALUES - 1} ") != AGENTS:
            raise RuntimeError("snmp_exporter did not read every agent")
        percents.append(100 * (cpu_seconds(exporter) - used) / INTERVAL)
    return Figure("snmp_exporter on the same agents, v2c, CPU", percents, "% of a core")


async def _an_engine_for_each(ports: list[int]) -> Figure:
    """What pysnmp's own client would take for v3, where one engine cannot hold two users with one name."""
    keys = stock.UsmUserData(
        USER["name"],
        USER["auth_password"],
        USER["privacy_password"],
        stock.USM_AUTH_HMAC192_SHA256,
        stock.USM_PRIV_CFB128_AES,
    )
    firsts, later = [], []
    for port in ports[:5]:
        began = time.process_time()
        engine, target = stock.SnmpEngine(), await stock.UdpTransportTarget.create(("127.0.0.1", port))
        for times in (firsts, later, later):
            oids = [stock.ObjectType(stock.ObjectIdentity(oid)) for oid in OIDS]
            if failure := (await stock.get_cmd(engine, keys, target, stock.ContextData(), *oids, lookupMib=False))[0]:
                raise RuntimeError(failure)
            times.append(time.process_time() - began)
            began = time.process_time()
        engine.close_dispatcher()
    note = f"and {AGENTS * median(firsts):.0f} s to start"
    return Figure(
        "pysnmp's own client alone, v3, CPU", [100 * t * AGENTS / INTERVAL for t in later], "% of a core", None, note
    )


async def _bus() -> AsyncIterator[Figure]:
    async with make_rig() as rig, Site(rig.folder) as site:
        units = list(range(1, UNITS + 1))
        simulator = Plugins().family("epever_tracer").simulator.create({"unit": units})
        line = await rig.start(SimulatorServer(simulator, f"pty:{rig.folder}/bus", baud=BAUD))
        settings = {"type": "epever_tracer", "url": line.url, "serial": {"baud": BAUD}, "interval": 3600}
        runners = (await site.start(devices={f"u{n}": settings | {"unit": n} for n in units})).runners.values()
        chunks: list[tuple[float, int]] = []
        for runner in runners:
            runner.tap = lambda sent, data: chunks.append((time.perf_counter(), len(data)))
        taken, wire = [], []
        for _ in range(9):
            chunks.clear()
            polls = sum(runner.device.health.polls for runner in runners) + UNITS
            for runner in runners:
                runner.poll_soon()
            await until(lambda polls=polls: sum(runner.device.health.polls for runner in runners) >= polls)
            taken.append(chunks[-1][0] - chunks[0][0])
            wire.append(sum(size for _, size in chunks) * 10 / BAUD)
        gaps = (len(chunks) // 2 - 1) * 35 / BAUD
        note = (
            f"{median(taken) * 1000:.0f} ms against {median(wire) * 1000:.0f} ms; RTU's gaps take {gaps * 1000:.0f} ms"
        )
        yield Figure(
            f"{UNITS} units on a bus at {BAUD} baud",
            [a / b for a, b in zip(taken, wire, strict=True)],
            "times",
            1.3,
            note,
        )


async def _beside_the_dead() -> AsyncIterator[Figure]:
    """Half are agents that never answer, and half are units behind five serial servers that never do."""
    async with make_rig() as rig, make_rig() as other, Probe(rig, "bench") as ours, Probe(other, "bench") as alone:
        with contextlib.ExitStack() as stack:
            dead: dict[str, Any] = {}
            for number in range(DEAD // 2):
                (agent := stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))).bind(("127.0.0.1", 0))
                dead[f"ups{number}"] = {"type": "ups", "url": f"snmp://127.0.0.1:{agent.getsockname()[1]}"}
                if number % 5 == 0:
                    server = stack.enter_context(socket.create_server(("127.0.0.1", 0), backlog=1000))
                url = f"tcp://127.0.0.1:{server.getsockname()[1]}"
                dead[f"solar{number}"] = {"type": "epever_tracer", "url": url, "unit": number + 1}
            await rig.bridge(devices={"probe": ours.settings, **dead})
            await other.bridge(devices={"probe": alone.settings})
            await asyncio.gather(rig.settled(1), other.settled(1))
            async with asyncio.timeout(120):
                while await rig.total("radiobridge_alarm_active") < DEAD:
                    await asyncio.sleep(1)
            yield await ratio(f"emergency to MQTT, p99, beside {DEAD} dead devices", ours.p99, alone.p99, 1.1)
