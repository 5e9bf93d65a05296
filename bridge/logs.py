"""Logging, for people or as JSON."""

import json
import logging
import sys
from collections.abc import MutableMapping
from typing import Any

from bridge.times import rfc3339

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


def set_up_logging(level: str = "info", *, as_json: bool = False) -> None:
    """Libraries stay at warning: at debug level some of them print credentials."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Json() if as_json else _Plain())
    logging.basicConfig(level=max(logging.WARNING, getattr(logging, level.upper())), handlers=[handler], force=True)
    for package in ("bridge", "collectors", "exporters"):
        logging.getLogger(package).setLevel(level.upper())
    logging.getLogger("bridge.wire").setLevel(logging.DEBUG)  # each device's `debug` setting decides
