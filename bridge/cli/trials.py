"""`radiobridge check --connect` and `--notify`: trying everything that the config names."""

import asyncio
from typing import Any, cast

from bridge.cli.probe import check_devices, tally
from bridge.config.checked import Config
from bridge.errors import BridgeError, NotTried, UsageError
from bridge.exporter import Exporter, Trial
from bridge.logs import printable


async def run_trials(config: Config, *, devices: bool, notify: bool) -> None:
    if notify and not config.sections.get("notify"):
        raise UsageError("--notify: the config has no notify section, so there is nobody to send a test to")
    kinds = [cast(type[Exporter[Any]], kind) for kind in config.exporters if devices or kind.section == "notify"]
    trials = {name: trial for kind in kinds for name, trial in kind.trials(config, notify=notify).items()}
    peers = asyncio.gather(*map(_try, trials, trials.values()))
    failures = []
    try:
        if devices:
            await check_devices(config)
    except BridgeError as error:
        failures.append(str(error))
    if shortfall := tally(await peers, "destinations"):
        failures.append(shortfall)
    if failures:
        raise BridgeError("; ".join(failures))


async def _try(name: str, trial: Trial) -> bool | None:
    worked: bool | None
    try:
        worked, words = True, f"ok: {await trial()}"
    except NotTried as error:
        worked, words = None, f"NOT TRIED: {error}"
    except BridgeError as error:
        worked, words = False, f"FAILED: {error}"
    print(printable(f"{name}: {words}"), flush=True)
    return worked
