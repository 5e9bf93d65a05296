"""What is done to the bridge and its surroundings. Each fault lasts as long as its `async with`."""

import asyncio
import contextlib
import resource
import signal
import time
from functools import partial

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
    device.server.delay = chance.uniform(0.2, 1.5)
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


def of_site(bridge, broker, trapd):
    return {
        "broker": {"stall": partial(stall, broker), "restart": partial(restart, broker)},
        "trapd": {"restart": partial(restart, trapd)},
        "bridge": {"kill": partial(kill, bridge)},
        "disk": {"deny_space": partial(deny_space, bridge)},
        "clock": {"forward": partial(_step, 1, bridge), "back": partial(_step, -1, bridge)},
    }
