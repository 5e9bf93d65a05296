"""Reads the service's variables as systemd's `EnvironmentFile` does, so that a command run by hand sees the same."""

import contextlib
import logging
import os
import re
from pathlib import Path

log = logging.getLogger(__name__)

_SLIPS = "no `export` before it, and save the file as UTF-8 with no byte-order mark"
# Any number of quoted pieces, and then perhaps a bare one, in which quotes and # are just characters.
_QUOTED = r"""'([^']*)'?|"((?:[^"\\]|\\.)*)"?"""
_LINE = re.compile(
    rf"[ \t\r\n]*(?:[#;][^\r\n]*|(?P<name>[^=\r\n]*)"
    rf"(?:=[ \t]*(?P<quoted>(?:(?:{_QUOTED})[ \t]*)*)(?P<bare>(?:[ \t]*(?:[^\\ \t\r\n]|\\.))*))?)",
    re.DOTALL,
)


def parse_environment(text: str, source: str = "") -> dict[str, str]:
    found = {}
    for line in _LINE.finditer(text):
        if line["bare"] is not None and re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name := line["name"].rstrip(" \t")):
            pieces = re.findall(_QUOTED, line["quoted"], re.DOTALL)
            quoted = "".join(single + re.sub(r'\\(?:\n|(["\\`$]))', r"\1", double) for single, double in pieces)
            found[name] = quoted + re.sub(r"\\(?:\n|(.))", r"\1", line["bare"])
        elif line["name"]:
            number = text.count("\n", 0, line.start("name")) + 1
            log.warning("%s:%s: systemd ignores this line; write NAME=value, with %s", source, number, _SLIPS)
    return found


def adopt_environment(path: Path) -> None:
    """A variable that is set already stays. The service itself may not read the file, and has no need to."""
    with contextlib.suppress(OSError, ValueError):
        for name, value in parse_environment(path.read_bytes().decode(errors="replace"), str(path)).items():
            os.environ.setdefault(name, value)
