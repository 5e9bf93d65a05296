"""`radiobridge ports`."""

import os
from pathlib import Path

from serial.tools import list_ports

from bridge.logs import printable


def describe_ports(links: Path = Path("/dev/serial")) -> list[str]:
    """`ttyUSB0` can be another cable after a reboot. A link by id follows the cable; one by path, the socket."""
    stable = {link.resolve(): link for kind in ("by-path", "by-id") for link in sorted(links.glob(f"{kind}/*"))}
    found = {Path(port.device): port.description for port in list_ports.comports()}
    lines = []
    for port in sorted({*stable, *found}):
        notes = [f"now {port}"] if port in stable else []
        if found.get(port, "n/a") not in ("n/a", port.name):
            notes.append(found[port])
        if not os.access(port, os.R_OK | os.W_OK):
            notes.append("no permission: add this user to the group dialout")
        lines.append(printable(f"{stable.get(port, port)}  ({', '.join(notes)})" if notes else str(port)))
    return lines
