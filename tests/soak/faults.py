"""What is done to the bridge and its surroundings. Each fault lasts as long as its `async with`."""

import asyncio
import contextlib
import json
import os
import re
import resource
import shutil
import signal
import time
from functools import partial

from tests.soak.configs import DECODER, RENAMED, RULE
from tests.soak.record import WITHIN
from tests.support.narrow import is_puback, is_publish

LONGEST_DELAY = 1.5  # seconds, on a device's line
ROUND_TRIPS = (0.1, 0.4)
BITS_PER_SECOND = (256_000, 512_000)

fault = contextlib.asynccontextmanager


@fault
async def unplug(device, chance):
    device.plugged = False
    await device.server.stop()
    yield
    await device.server.start()
    device.plugged = True


@fault
async def reset(device, chance):
    yield
    device.server.drop_clients()


@fault
async def half_close(device, chance):
    yield
    device.server.drop_clients(half=True)


@fault
async def delay(device, chance):
    device.server.delay = chance.uniform(0.2, LONGEST_DELAY)
    yield
    await asyncio.sleep(device.server.delay)
    seconds, device.server.delay = device.server.delay, 0
    await asyncio.sleep(seconds)  # until the line is empty


@fault
async def garble(device, chance):
    """Noise never turns one digit into another here: without a checksum, nobody could tell."""

    def spoil(data):
        at = chance.randrange(len(data))
        return data[:at] + bytes([chance.randrange(0x80, 0xFF)]) + data[at + 1 :] if chance.random() < 0.5 else data

    device.spoil_out = spoil
    yield
    device.spoil_out = bytes


@fault
async def reboot(device, chance):
    device.spoil_in = device.spoil_out = lambda data: b""
    yield
    device.spoil_in = device.spoil_out = bytes
    device.simulator.play("reboot")


@fault
async def drop_datagrams(device, chance):
    share = chance.uniform(0.1, 0.7)
    device.spoil_in = device.spoil_out = lambda data: b"" if chance.random() < share else data
    yield
    device.spoil_in = device.spoil_out = bytes


@fault
async def stall(process, chance):
    process.signal(signal.SIGSTOP)
    yield
    process.signal(signal.SIGCONT)


@fault
async def restart(process, chance):
    await process.stop()
    yield
    await process.start()


@fault
async def kill(process, chance):
    await process.stop(signal.SIGKILL)
    yield
    await process.start()


@fault
async def deny_space(bridge, chance):
    """No file of the bridge's may be written past its first bytes."""
    bridge.limit_files(chance.choice((0, 4096)))
    yield
    bridge.limit_files(resource.RLIM_INFINITY)


@fault
async def hang(bridge, chance):
    bridge.hung.touch()
    yield
    bridge.hung.unlink()


@fault
async def restore(bridge, chance):
    """The bridge runs on after the copy is taken, and all that it does meanwhile is lost to it."""
    copy = bridge.state.with_name("state-copy")
    bridge.signal(signal.SIGSTOP)
    os.waitid(os.P_PID, bridge.process.pid, os.WSTOPPED | os.WNOWAIT)
    shutil.copytree(bridge.state, copy)
    bridge.signal(signal.SIGCONT)
    yield
    await bridge.stop(signal.SIGKILL)
    shutil.rmtree(bridge.state)
    copy.rename(bridge.state)
    await bridge.start()


@fault
async def narrow(link, chance):
    link.round_trip, link.bits_per_second = chance.uniform(*ROUND_TRIPS), chance.choice(BITS_PER_SECOND)
    yield
    link.round_trip = link.bits_per_second = 0


@fault
async def swallow(is_answer, link, chance):
    share = chance.choice((0.1, 1))
    link.passes_back = lambda data: not is_answer(data) or chance.random() >= share
    yield
    link.passes_back = lambda data: True


@fault
async def drop_publishes(link, dropped, chance):
    share = chance.choice((0.1, 1))

    def passes(packet):
        if not is_publish(packet) or chance.random() >= share:
            return True
        if found := re.search(rb'radiobridge/[^/]+/[^/]+/event.{2,3}(\{"epoch".*)', packet, re.DOTALL):
            event = json.loads(found[1])
            dropped.add((event["epoch"], event["seq"]))
        return False

    link.passes_out = passes
    yield
    link.passes_out = lambda data: True


@fault
async def rename(bridge, chance):
    """Emergencies come all the time, so some are left unacknowledged under each of the two names."""
    devices = bridge.config["devices"]
    devices[RENAMED] = devices.pop(DECODER)
    bridge.reload()
    yield
    devices[DECODER] = devices.pop(RENAMED)
    bridge.reload()


@fault
async def readdress(bridge, network, chance):
    """The inform target is another receiver for a while, and long enough for that one to be told."""
    (target,) = bridge.config["snmp"]["targets"]
    target["address"] = await network.new_address()
    bridge.reload()
    await asyncio.sleep(WITHIN)
    yield
    target["address"] = network.receiver_address
    bridge.reload()


@fault
async def edit_severity(bridge, chance):
    """To below what the inform target takes, or to above it."""
    rule = bridge.config["alarms"][RULE]
    before, rule["severity"] = rule["severity"], chance.choice(("minor", "critical"))
    bridge.reload()
    yield
    rule["severity"] = before
    bridge.reload()


@fault
async def refused_reload(bridge, chance):
    bridge.reload(mistake="devices: [\n")
    yield
    bridge.reload()


@fault
async def _step(sign, bridge, chance):
    bridge.step_clock(sign * chance.choice((2, 90, 3600, 30 * 86400)))
    yield


def freeze(processes, seconds):
    """The whole machine stands still: these processes, and the soak's own loop. The judge is not told."""
    for process in processes:
        process.signal(signal.SIGSTOP)
    time.sleep(seconds)
    for process in processes:
        process.signal(signal.SIGCONT)


def of_device(device):
    by_link = {"pty": (), "udp": (drop_datagrams,)}.get(device.plan.link, (reset, half_close))
    return {kind.__name__: partial(kind, device) for kind in (unplug, delay, garble, reboot, *by_link)}


def of_site(bridge, broker, trapd, hub, network, dropped):
    uplink, inform_link = network.uplink, network.inform_link
    return {
        "broker": {"stall": partial(stall, broker), "restart": partial(restart, broker)},
        "trapd": {"restart": partial(restart, trapd)},
        "bridge": {"kill": partial(kill, bridge), "restore": partial(restore, bridge)},
        "hub": {"kill": partial(kill, hub)},
        "disk": {"deny_space": partial(deny_space, bridge), "hang": partial(hang, bridge)},
        "clock": {"forward": partial(_step, 1, bridge), "back": partial(_step, -1, bridge)},
        "uplink": {
            "narrow": partial(narrow, uplink),
            "swallow_pubacks": partial(swallow, is_puback, uplink),
            "drop_publishes": partial(drop_publishes, uplink, dropped),
        },
        "inform_link": {
            "narrow": partial(narrow, inform_link),
            "swallow_answers": partial(swallow, lambda datagram: True, inform_link),
        },
        "config": {
            "rename": partial(rename, bridge),
            "readdress": partial(readdress, bridge, network),
            "edit_severity": partial(edit_severity, bridge),
            "refused_reload": partial(refused_reload, bridge),
        },
    }
