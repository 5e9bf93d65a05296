"""The recording format: JSON Lines, a header and then one line for each read or write.

    {"radiobridge_recording": 1, "type": "gme_cm", "settings": {"interval": "5s"}, "started": "..."}
    {"at": 0.002, "sent": "AT+CSQ?\\r"}
    {"at": 0.031, "received": "\\r\\n+CSQ: -87\\r\\n"}

Each character stands for the byte with its number.
"""

import contextlib
import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from bridge.errors import cause
from bridge.state import too_new
from bridge.text import read_text
from bridge.times import LONGEST, rfc3339

FORMAT_VERSION = 1
MAX_BYTES = 64 * 2**20
_ROOM_FOR_A_LINE = 2**20


class Chunk(NamedTuple):
    at: float
    sent: bool
    data: bytes


@dataclass(frozen=True)
class Recording:
    type: str
    settings: dict[str, Any]
    chunks: list[Chunk]


class Recorder:
    def __init__(
        self, file: TextIO, device_type: str, settings: dict[str, Any], on_failure: Callable[[], None]
    ) -> None:
        self._file = file
        self._on_failure = on_failure
        self.failure = ""
        self._started = time.monotonic()
        self.bytes = self._size = 0
        self._line(
            {
                "radiobridge_recording": FORMAT_VERSION,
                "type": device_type,
                "settings": settings,
                "started": rfc3339(time.time()),
            }
        )

    def note(self, sent: bool, data: bytes) -> None:
        self.bytes += len(data)
        self._line(
            {"at": round(time.monotonic() - self._started, 3), "sent" if sent else "received": data.decode("latin-1")}
        )

    def close(self) -> None:
        with contextlib.suppress(OSError):  # every line was flushed, so `failure` has it already
            self._file.close()

    def _line(self, fields: dict[str, Any]) -> None:
        if self.failure:
            return
        line = json.dumps(fields) + "\n"
        try:
            self._file.write(line)
            self._file.flush()
        except OSError as error:
            self.failure = cause(error)
        self._size += len(line)
        if self._size > MAX_BYTES - _ROOM_FOR_A_LINE:
            self.failure = f"it has reached the limit of {MAX_BYTES // 2**20} MiB; what it holds can be played"
        if self.failure:
            self._on_failure()


def read_recording(path: Path) -> Recording:
    """Raises `ValueError`. A last line that a crash cut off is left out."""
    lines = read_text(path, MAX_BYTES).split("\n")
    try:
        header = json.loads(lines[0])
        version = int(header["radiobridge_recording"])
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ValueError(f"{path} is not a recording made by `radiobridge record`") from None
    if version > FORMAT_VERSION:
        raise ValueError(too_new(path, version, FORMAT_VERSION))
    chunks = []
    for number, line in enumerate(lines[1:], 2):
        try:
            fields = json.loads(line)
            sent = "sent" in fields
            if not 0 <= fields["at"] <= LONGEST:
                raise ValueError
            chunks.append(Chunk(fields["at"], sent, fields["sent" if sent else "received"].encode("latin-1")))
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            if line.strip() and number < len(lines):
                raise ValueError(f"{path}, line {number}: not a line of a recording") from None
    return Recording(str(header.get("type", "")), header.get("settings", {}), chunks)
