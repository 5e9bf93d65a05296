"""`radiobridge record`."""

import asyncio
import sys
from dataclasses import replace
from pathlib import Path

from bridge.cli.locating import load_by_hand
from bridge.cli.probe import print_emergencies, scratch_state
from bridge.cli.signals import stop_request
from bridge.config.document import read_document
from bridge.errors import BridgeError, UsageError, cause, suggest
from bridge.journal.destination import Destination
from bridge.links.claims import IN_USE, claimed_elsewhere
from bridge.links.recording import Recorder
from bridge.service import Bridge
from bridge.times import parse_duration

_NOT_FOR_REPLAY = ("type", "url", "serial", "allow", "limits", "debug")


async def record_device(path: Path, device_id: str, out: Path, duration: str | None) -> None:
    config, stop = load_by_hand(path), stop_request()
    if device_id not in config.devices:
        raise UsageError(f"{path} has no device {device_id}; {suggest(device_id, config.devices)}")
    for warning in config.warnings:
        print(warning, file=sys.stderr)
    device = config.devices[device_id]
    if claimed_elsewhere(device.settings.url):
        raise BridgeError(f"{device_id}: {IN_USE}")
    written = read_document(path).data["devices"][device_id]
    try:
        if duration:
            asyncio.get_running_loop().call_later(parse_duration(duration), stop.set)
        file = out.open("x", encoding="ascii")
    except ValueError as error:
        raise UsageError(f"--duration: {error}") from None
    except OSError as error:
        raise UsageError(f"cannot make {out}: {cause(error)}") from None
    kept = {key: value for key, value in written.items() if key not in (*_NOT_FOR_REPLAY, *device.settings.secret_keys)}
    recorder = Recorder(file, device.settings.type, kept, stop.set)
    with scratch_state(config.state_dir, device_id, hand_on=device.family.collector.remembers_visits) as folder:
        core = config.core.model_copy(update={"state_dir": folder})
        async with Bridge(replace(config, core=core, devices={device_id: device}, exporters=())) as bridge:
            bridge.runners[device_id].tap, bridge.runners[device_id].visiting = recorder.note, True
            print(f"recording {device_id} on {device.settings.url}; Ctrl-C ends it", flush=True)
            watching = asyncio.create_task(_watch(bridge.journal.destination("terminal")))
            await stop.wait()
            watching.cancel()
            problem = bridge.store.devices[device_id].health.last_error
    recorder.close()
    if recorder.failure:
        raise BridgeError(f"cannot write {out}: {recorder.failure}")
    if problem and not recorder.bytes:
        out.unlink()
        raise BridgeError(f"{device_id}: nothing was recorded: {problem}")
    print(f"saved {recorder.bytes} bytes of traffic; play them with the url replay:{out}")


async def _watch(destination: Destination) -> None:
    while True:
        events = await destination.next()
        print_emergencies(events)
        destination.acknowledge(events[-1].seq)
