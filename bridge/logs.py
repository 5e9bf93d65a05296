"""Logging, for people or as JSON."""

import contextlib
import json
import logging
import os
import sys
from collections.abc import MutableMapping
from typing import Any

from bridge.times import rfc3339

_PRIORITIES = ((logging.CRITICAL, 2), (logging.ERROR, 3), (logging.WARNING, 4), (logging.INFO, 6))
_ESCAPES = {code: f"\\x{code:02x}" for code in (*range(32), *range(127, 160))}


def printable(text: str) -> str:
    """What a device or a client sent must not forge a line or steer the terminal."""
    return text.translate(_ESCAPES).encode(errors="backslashreplace").decode()


class DeviceLog(logging.LoggerAdapter[logging.Logger]):
    """Starts each line with the device's id."""

    def __init__(self, device_id: str) -> None:
        super().__init__(logging.getLogger("bridge.device"), {"device": device_id})
        self._id = device_id

    def process(self, msg: Any, kwargs: MutableMapping[str, Any]) -> tuple[Any, MutableMapping[str, Any]]:
        return f"{self._id}: {msg}", {**kwargs, "extra": self.extra}

    def wire(self, sent: bool, data: bytes) -> None:
        logging.getLogger("bridge.wire").debug("%s %s %r", self._id, ">" if sent else "<", data, extra=self.extra)


class _Plain(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return f"{rfc3339(record.created)} {record.levelname.lower():7} {printable(record.message)}"


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = {"time": rfc3339(record.created), "level": record.levelname.lower(), "message": record.getMessage()}
        if device := getattr(record, "device", None):
            fields["device"] = device
        if record.exc_info:
            fields["traceback"] = self.formatException(record.exc_info)
        return json.dumps(fields)


class _ForJournald(logging.Formatter):
    """Starts each line with its priority, as sd-daemon(3) has it. The journal adds the time itself."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._json = _Json() if as_json else None

    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(record.message)

    def format(self, record: logging.LogRecord) -> str:
        priority = next((number for level, number in _PRIORITIES if record.levelno >= level), 7)
        text = self._json.format(record) if self._json else super().format(record)
        return "\n".join(f"<{priority}>{line}" for line in text.split("\n"))


def _logs_to_journald() -> bool:
    """A shell that systemd started inherits the variable, so it counts only if it names our own stream."""
    with contextlib.suppress(OSError, ValueError):
        stream = os.fstat(sys.stderr.fileno())
        return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
    return False


def set_up_logging(level: str = "info", *, as_json: bool = False) -> None:
    """Libraries stay at warning: at debug level some of them print credentials."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_ForJournald(as_json) if _logs_to_journald() else _Json() if as_json else _Plain())
    logging.basicConfig(level=max(logging.WARNING, getattr(logging, level.upper())), handlers=[handler], force=True)
    for package in ("bridge", "collectors", "exporters"):
        logging.getLogger(package).setLevel(level.upper())
    logging.getLogger("bridge.wire").setLevel(logging.DEBUG)  # each device's `debug` setting decides
