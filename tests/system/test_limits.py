"""Past each limit of docs/reference/limits.md, under a cap on memory and CPU time that the kernel enforces."""

import asyncio
import json
import resource
import socket
import sys

import pytest

from tests.support import babble
from tests.support.peers import program
from tests.support.programs import RADIOBRIDGE, ROOT, Process, free_port, run
from tests.support.prometheus import scrape
from tests.support.waiting import until

MEMORY, CPU_SECONDS = 400 * 2**20, 20
TABLE = "devices: {ani: {type: cimarron_c25, url: 'tcp://127.0.0.1:1', aliases: units.csv}}"
ALIASES = "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12))
FILES = {
    "config size": (lambda: "# padding\n" * 5_000_000, None, "larger than the limit of 1024 KiB"),
    "config nesting": (lambda: "name: " + "[" * 200_000, None, "nested"),
    "config aliases": (lambda: "a0: &a0 x\n" + ALIASES, None, "200000 values"),
    "table size": (lambda: TABLE, lambda: "300,Pump\n" * 5_000_000, "larger than the limit of 32768 KiB"),
    "table rows": (lambda: TABLE, lambda: "1,A\n" * 8_000_000, "more than the limit of 200000 rows"),
    "table columns": (lambda: TABLE, lambda: "1" + ",A" * 15_000_000, "more than the limit of 2000000 cells"),
}


@pytest.mark.parametrize(("config", "table", "refusal"), FILES.values(), ids=FILES)
async def test_file_past_a_limit_is_refused(tmp_path, config, table, refusal):
    (tmp_path / "site.yaml").write_text(config())
    (tmp_path / "units.csv").write_text(table() if table else "")
    caps = (program("prlimit"), f"--data={MEMORY}", f"--cpu={CPU_SECONDS}")
    status, output = await run(*caps, RADIOBRIDGE, "check", "-c", "site.yaml", cwd=tmp_path)
    for path in tmp_path.iterdir():
        path.unlink()
    assert (status, refusal in output, len(output) < 2000) == (2, True, True), output[-2000:]


async def test_emergency_gets_through_while_every_running_limit_is_passed(noc):
    ports = [free_port() for _ in babble.KINDS]
    babblers = await noc.start(Process(sys.executable, "-m", "tests.support.babble", *ports, cwd=ROOT))
    await babblers.says("serving")
    ani, busy, tx = [await noc.simulator(kind) for kind in ("cimarron_c25", "cimarron_c25", "sti_rfi")]
    devices = babble.devices(ports) | {
        "ani": {"type": "cimarron_c25", "url": ani.url},
        "busy": {"type": "cimarron_c25", "url": busy.url, "probe": False},
        "tx1": {"type": "sti_rfi", "url": tx.url, "allow": ["power_setpoint"]},
    }
    mqtt = await noc.start(noc.broker.subscribe("radiobridge/+/ani/event", "-t", "radiobridge/+/tx1/result"))
    bridge = await noc.bridge("hilltop", devices=devices, commands={"rate": 1}, **noc.outputs)
    resource.prlimit(bridge.process.pid, resource.RLIMIT_DATA, (MEMORY, MEMORY))

    async def reads(series, value):
        return (await scrape(noc.http_address)).get(series) == value

    for device in ("ani", "busy", "tx1"):
        await until(lambda device=device: reads(f'radiobridge_device_up{{device="{device}"}}', 1))

    busy.type("emergencies 2100")
    await until(lambda: reads('radiobridge_events_total{device="busy",event_type="emergency"}', 2100), 90)
    # The last one stands for all the units that are past the limit.
    assert await reads('radiobridge_alarm_active{alarm="emergency",device="busy",severity="critical"}', 2001)

    host, port = noc.snmp_address.split(":")
    with socket.socket(type=socket.SOCK_DGRAM) as manager:
        manager.sendto(b"\x30\x82\xfd\xe4" + b"\x30\x80" * 32498, (host, int(port)))
    assert await noc.manager.get("snmpInASNParseErrs.0") == "1"

    await noc.broker.publish("radiobridge/hilltop/tx1/set/power_setpoint", "9" * 100_000)
    await noc.broker.publish("radiobridge/hilltop/tx1/set/power_setpoint", "90", "--repeat", 500)
    await until(lambda: len(mqtt.texts("radiobridge/hilltop/tx1/result")) == 501)
    errors = {result["error"] for result in mqtt.all("radiobridge/hilltop/tx1/result")}
    assert errors == {None, "the payload is larger than 4 KiB", "over the rate limit of 1 commands a second"}

    clients = [await asyncio.open_connection(*noc.http_address.split(":")) for _ in range(200)]
    assert (await clients[-1][0].read()).endswith(b"too many clients\n")

    ani.type("emergency 300")
    await until(lambda: mqtt.texts("radiobridge/hilltop/ani/event"))
    assert json.loads(mqtt.texts("radiobridge/hilltop/ani/event")[0])["unit_id"] == "300"
    await until(lambda: noc.trapped_units("ani") == ["300"], 90)
    for _, writer in clients:
        writer.close()
    assert await bridge.stop() == 0
    assert "Traceback" not in bridge.output
