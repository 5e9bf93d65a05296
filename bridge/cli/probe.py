"""`radiobridge poll` and `check --connect`: reading devices once, apart from any running bridge."""

import asyncio
import contextlib
import json
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from bridge.alarms.engine import Alarms
from bridge.cli.device_type import find_type
from bridge.cli.showing import show_event, show_table, show_value
from bridge.collector import Source
from bridge.config.checked import Config, DeviceConfig
from bridge.config.load import build_config
from bridge.errors import BridgeError, DeviceError, UsageError, cause
from bridge.journal.event import Event
from bridge.journal.journal import Journal
from bridge.links.claims import IN_USE, claimed_elsewhere
from bridge.links.opening import describe_loss
from bridge.links.recording import read_recording
from bridge.links.url import parse_url
from bridge.logs import printable
from bridge.runner import FAILURES_TO_DOWN
from bridge.service import make_runner
from bridge.state import StateDirectory
from bridge.store import Device, Store
from bridge.vocabulary import UNIT_ALARMS

AT_ONCE = 32


@contextlib.contextmanager
def scratch_state(original: Path | None, device_id: str, *, hand_on: bool = False) -> Iterator[Path]:
    """A state directory that is thrown away. It starts with what the bridge remembers of the device, such as that
    the radio is in data mode and must be sent nothing. With `hand_on`, what has changed of that goes back.
    """
    with tempfile.TemporaryDirectory(prefix="radiobridge-") as folder:
        name = f"device-{device_id}"
        if original:
            with contextlib.suppress(OSError):
                shutil.copy(original / f"{name}.json", folder)
        try:
            yield Path(folder)
        finally:
            if original and hand_on:
                _hand_on(name, Path(folder), original)


def _hand_on(name: str, scratch: Path, original: Path) -> None:
    with contextlib.closing(StateDirectory(scratch, tolerant=True)) as state:
        learnt = state.load(name)
    try:
        if learnt:
            with contextlib.closing(StateDirectory(original)) as state:
                if learnt != state.load(name):
                    state.save(name, learnt)
    except (OSError, BridgeError) as error:
        print(f"cannot store {name}.json for the bridge: {cause(error)}", file=sys.stderr)


def print_emergencies(events: Iterable[Event]) -> None:
    """No running bridge will hear of them."""
    for event in events:
        if event.type in UNIT_ALARMS:
            print(f"heard meanwhile: {show_event(event)}", file=sys.stderr)


async def read_once(
    config: Config,
    device: DeviceConfig,
    remembered: Path | None,
    say: Callable[[str], None] | None = None,
    sources: dict[str, Source] | None = None,
) -> Device:
    """The device as one poll leaves it. `say` gets its notices and alarms, and `sources` is filled with what its
    readings were made from. Raises `DeviceError`.
    """
    scratch = scratch_state(remembered, device.id, hand_on=device.family.collector.remembers_visits)
    with scratch as folder, contextlib.closing(StateDirectory(folder)) as state:
        store, journal = Store(), Journal(state, config.core.journal)
        await journal.open()
        alarms = Alarms(store, journal)
        alarms.configure(config.alarms, {}, lambda alarm: True)
        runner = make_runner(device, 0, store, alarms, state)
        runner.visiting, runner.say = True, say or runner.say
        try:
            session = await runner.connect()
            # A datagram can simply be lost; on other links, a failure is news.
            for tries_left in reversed(range(FAILURES_TO_DOWN if device.settings.url.scheme == "udp" else 1)):
                try:
                    await runner.read_device()
                    break
                except DeviceError as error:
                    if session.link.closed:
                        raise DeviceError(describe_loss(device.settings.url, session.link.closed)) from None
                    if not tries_left:
                        raise DeviceError(str(error)) from None
            await runner.collector.check()
            for alarm in alarms:
                if not alarm.of_unit:
                    runner.say(f"alarm {alarm.id}: {alarm.text}")
            if sources is not None:
                sources |= runner.collector.explain_readings()
            return replace(runner.device, values=dict(runner.device.values))
        finally:
            await runner.stop()
            await journal.close()
            print_emergencies(journal.recent)


async def poll_once(device_type: str, url: str, settings: dict[str, Any], *, as_json: bool) -> None:
    plugins, name = find_type(device_type)
    if plugins.family(name).catalogue.shared:
        settings = _recorded_settings(url) | settings
    try:
        config = build_config({"devices": {name: {**settings, "type": name, "url": url}}}, plugins)
    except UsageError as error:
        raise UsageError(str(error).replace(f"config: devices.{name}.", "")) from None
    for warning in config.warnings:
        print(warning.removeprefix("config: ").replace(f"devices.{name}.", ""), file=sys.stderr)
    notices: list[str] = []
    sources: dict[str, Source] = {}
    try:
        device = await read_once(config, config.devices[name], None, notices.append, sources)
    except DeviceError as error:
        raise BridgeError("\n".join(printable(f"{name}: {text}") for text in (*notices, error))) from None
    if as_json:
        points = {key: device.values.get(key) for key in device.points}
        more: dict[str, Any] = {
            "notices": notices,
            "sources": {key: source._asdict() for key, source in sources.items()},
        }
        more = {key: part for key, part in more.items() if part}
        print(json.dumps({"identity": device.identity, "points": points, **more}, indent=2))
        return
    for text in notices:
        print(printable(f"{name}: {text}"), file=sys.stderr)
    if sources:
        print(_beside_their_sources(device, sources))
        return
    rows = {key: printable(text) for key, text in device.identity.items()}
    rows |= {key: show_value(point, device.values[key]) for key, point in device.points.items() if key in device.values}
    width = max(map(len, rows), default=0)
    print(
        "\n".join(f"{key:{width}}  {text}" for key, text in rows.items()) or "The link is open; nothing was read yet."
    )


def _recorded_settings(url: str) -> dict[str, Any]:
    """What a profile's device was asked for when it was recorded. If that cannot be read, opening it will say why."""
    with contextlib.suppress(ValueError, AttributeError):
        if (link := parse_url(url)).scheme == "replay":
            recorded = read_recording(Path(link.path)).settings
            return {key: value for key, value in recorded.items() if key in ("points", "ask", "unit")}
    return {}


def _beside_their_sources(device: Device, sources: dict[str, Source]) -> str:
    rows = [[key, text, "", "", ""] for key, text in device.identity.items()]
    for key, (at, raw, remark) in sources.items():
        value = device.values.get(key)
        shown = show_value(device.points[key], value, exact=True) if key in device.points else ""
        rows.append([key, shown, "-" if raw is None else json.dumps(raw, ensure_ascii=False), at, remark])
    return show_table(("", "VALUE", "RAW", "AT", ""), rows)


async def check_devices(config: Config) -> None:
    room = asyncio.Semaphore(AT_ONCE)

    async def check(device: DeviceConfig) -> bool | None:
        async with room:
            if claimed_elsewhere(device.settings.url):
                print(f"{device.id}: NOT TRIED: {IN_USE}", flush=True)
                return None
            print(f"{device.id}: trying {device.settings.url} ...", flush=True)
            try:
                found = await read_once(
                    config, device, config.state_dir, lambda text: print(printable(f"{device.id}: {text}"), flush=True)
                )
            except DeviceError as error:
                print(printable(f"{device.id}: FAILED: {error}"), flush=True)
                return False
        identity = ", ".join(f"{key.replace('_', ' ')} {text}" for key, text in found.identity.items())
        if found.catalogue.shared and not identity:
            identity = f"it gives {len(found.values)} of its {len(found.points)} points"
        print(
            printable(f"{device.id}: ok: {identity or 'the link is open; the device does not say who it is'}"),
            flush=True,
        )
        return True

    if shortfall := tally(await asyncio.gather(*map(check, config.devices.values())), "devices"):
        raise BridgeError(shortfall)


def tally(worked: list[bool | None], what: str) -> str:
    """What went wrong, if anything. None stands for one that was not tried."""
    counts = ((worked.count(False), "failed"), (worked.count(None), "could not be tried"))
    return "; ".join(f"{count} of {len(worked)} {what} {words}" for count, words in counts if count)
