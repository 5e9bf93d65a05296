"""The bridge of docker-compose.yml: `radiobridge run`, or the demo's devices while the config lists none."""

import asyncio
import os
import sys
from pathlib import Path

from bridge.cli.demo import run_demo_on
from bridge.config.load import load_config
from bridge.config.usable import load_usable_config
from bridge.errors import BridgeError

path = Path(sys.argv[1])
try:
    config = load_usable_config(path)
    if config.devices or any(exporter.adds_devices for exporter in config.exporters):
        os.execvp("radiobridge", ["radiobridge", "run", "-c", str(path), *sys.argv[2:]])
    asyncio.run(run_demo_on(load_config(path)))
except BridgeError as error:
    sys.exit(str(error))
