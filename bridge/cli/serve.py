"""`radiobridge run`: the bridge as a service, with its signals and its words to systemd."""

import asyncio
import contextlib
import gc
import logging
import os
import resource
import signal
import socket
import sys
from pathlib import Path

from bridge import __version__, memory
from bridge.cli.desk import Desk
from bridge.cli.local_socket import Listener, is_running
from bridge.cli.locating import Site, site_state
from bridge.cli.reloading import ConfigFile
from bridge.cli.signals import stop_request
from bridge.errors import BridgeError, UsageError, suggest
from bridge.service import Bridge

log = logging.getLogger(__name__)


async def serve(path: Path, debug: list[str]) -> None:
    memory.share_one_heap()
    stop, hangup = stop_request(), asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, hangup.set)
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.suppress(ValueError):  # macOS refuses its own `most`
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))  # each device takes a descriptor
    sys.setswitchinterval(0.0005)  # a commit's thread waits this long for a busy loop, after each of its statements
    file = ConfigFile(path, debug)
    config = file.at_start()
    if (usual := site_state(path, config)) != config.state_dir:
        if is_running(path):
            raise BridgeError(f"the service runs {path} already; after an edit, use `sudo radiobridge reload`")
        log.warning("run by hand, this bridge does not have the service's alarms and events, which are in %s", usual)
    if not config.rejected and (unknown := [device for device in debug if device not in config.devices]):
        raise UsageError(f"--debug: no device {unknown[0]}; {suggest(unknown[0], config.devices)}")
    async with Bridge(config, unattended=True) as bridge:
        listener = Listener(Site(config.name, config.state_dir), path, Desk(bridge, file).answer)
        bridge.deafness = await listener.listen()
        memory.settle()
        gc.set_threshold(10_000)  # nearly all that a poll makes is freed by its end
        log.info("radiobridge %s is running as %s, with its state in %s", __version__, config.name, config.state_dir)
        _tell_systemd("READY=1")
        watchdog = asyncio.create_task(_feed_watchdog(bridge))
        stopping = asyncio.create_task(stop.wait())
        stopping.add_done_callback(lambda _: hangup.set())
        while not stop.is_set():
            try:
                await asyncio.wait_for(hangup.wait(), file.retry_in)
            except TimeoutError:
                await file.retry(bridge)
                bridge.deafness = await listener.listen()
            else:
                hangup.clear()
                if not stop.is_set():
                    await file.reload(bridge)
        _tell_systemd("STOPPING=1")
        log.info("stopping")
        listener.close()
        await file.busy.acquire()  # a reload that has begun ends first
    watchdog.cancel()


async def _feed_watchdog(bridge: Bridge) -> None:
    """Only while the bridge's own clockwork turns, so that systemd restarts one that is stuck."""
    period = int(os.environ.get("WATCHDOG_USEC", 0)) / 1e6 / 4
    seen = None
    while period:
        if bridge.last_tick != seen:
            seen = bridge.last_tick
            _tell_systemd("WATCHDOG=1")
        await asyncio.sleep(period)


def _tell_systemd(message: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notify:
            notify.sendto(message.encode(), socket.MSG_DONTWAIT, "\0" + address[1:] if address[0] == "@" else address)
