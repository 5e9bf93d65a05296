import asyncio
import contextlib
import json

from ruamel.yaml import YAML

from bridge.cli.probe import read_once
from bridge.config.load import build_config
from tests.support.programs import RADIOBRIDGE, free_port, run
from tests.support.site import Bench

UPS_MIB = "1.3.6.1.2.1.33.1"
UPS = {
    f"{UPS_MIB}{oid}": value
    for oid, value in {
        ".1.2.0": "Model 9",
        ".2.1.0": 2,
        ".2.4.0": 97,
        ".2.5.0": 272,
        ".3.3.1.3.1": 231,
        ".4.1.0": 3,
    }.items()
}
UPS_VALUES = {"battery_charge": 97, "battery_voltage": 27.2, "input_ac_voltage": 231, "output_source": "normal"}


async def read(**settings):
    """The values after one poll, as `radiobridge poll` takes it, and the keys of the alarms that it found."""
    config, said = build_config({"devices": {"dev": settings}}), []
    device = await read_once(config, config.devices["dev"], None, said.append)
    return device.values, {line.split()[1].rstrip(":") for line in said}


async def poll_json(*arguments, cwd=None):
    status, output = await run(RADIOBRIDGE, "poll", *arguments, "--json", cwd=cwd)
    assert status == 0, output
    return json.loads(output)


class Watched(Bench):
    """A device of the site whose other end is the test's own business."""

    def __init__(self, site, device_id="dev", **settings):
        self.site, self.id = site, device_id
        site.config["devices"][device_id] = {"interval": 0.25, **settings}


def save(site, **sections):
    YAML().dump(site.config | sections, path := site.folder / "site.yaml")
    return path


@contextlib.asynccontextmanager
async def tcp_device(converse):
    """Gives the URL of a server that runs `converse(reader, writer)` for each connection."""
    tasks = []

    async def serve(reader, writer):
        tasks.append(asyncio.current_task())
        with (
            contextlib.closing(writer),
            contextlib.suppress(ConnectionError, asyncio.IncompleteReadError, asyncio.CancelledError),
        ):
            await converse(reader, writer)

    server = await asyncio.start_server(serve, "127.0.0.1", port := free_port())
    try:
        yield f"tcp://127.0.0.1:{port}"
    finally:
        server.close()
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks)


def crc(data):
    """Bit by bit, as the Modbus specification gives it, and so apart from pymodbus's table."""
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return data + value.to_bytes(2, "little")


def rtu_reply(request, registers):
    first, count = int.from_bytes(request[2:4]), int.from_bytes(request[4:6])
    if any(at not in registers for at in range(first, first + count)):
        return crc(bytes([request[0], request[1] | 0x80, 2]))
    return crc(request[:2] + bytes([2 * count]) + b"".join(registers[first + at].to_bytes(2) for at in range(count)))


def vedirect_block(**fields):
    block = b"".join(f"\r\n{label}\t{value}".encode() for label, value in fields.items()) + b"\r\nChecksum\t"
    return block + bytes([-sum(block) % 256])
