"""The state directory: its lock, and small versioned JSON files that are replaced whole."""

import fcntl
import json
import logging
import os
import threading
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bridge.errors import BridgeError, cause

log = logging.getLogger(__name__)

FORMAT_VERSION = 1


class StateDirectory:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.damaged: list[Path] = []  # what was set aside since the start
        self._writing = threading.Lock()
        try:
            path.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The lock is on the directory itself, which works on a full or read-only disk too.
            self._lock = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
        except OSError as error:
            raise BridgeError(f"cannot use the state directory {path}: {cause(error)}; set state_dir") from None
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(self._lock)
            raise BridgeError(f"another radiobridge uses {path}; stop it, or give each its own state_dir") from None

    def close(self) -> None:
        os.close(self._lock)

    def load(self, name: str) -> dict[str, Any]:
        """What `save` stored under this name; empty if nothing was."""
        path = self.path / f"{name}.json"
        try:
            stored = json.loads(path.read_bytes())
            if stored["version"] > FORMAT_VERSION:
                raise BridgeError(too_new(path, stored["version"], FORMAT_VERSION))
            return dict(stored["data"])
        except FileNotFoundError:
            return {}
        except OSError as error:
            raise BridgeError(f"cannot read {path}: {cause(error)}") from None
        except (ValueError, KeyError, TypeError):
            try:
                self.set_aside(path)
            except OSError as error:
                raise BridgeError(f"{path} is damaged and cannot be set aside: {cause(error)}") from None
            return {}

    def save(self, name: str, data: dict[str, Any]) -> None:
        """Store durably, or raise `OSError` and leave the old file. It blocks, and may run in any thread."""
        draft = self.path / f"{name}.json.new"
        with self._writing:
            with draft.open("w", encoding="utf-8") as file:
                json.dump({"version": FORMAT_VERSION, "data": data}, file, indent=1)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.path / f"{name}.json")
            os.fsync(self._lock)

    def set_aside(self, path: Path, companions: Iterable[str] = ()) -> None:
        """Rename a damaged file, and the files whose names add one of `companions` to its own."""
        stamp = int(time.time())
        while (kept := path.with_name(f"{path.name}.damaged-{stamp}")).exists():
            stamp += 1
        for ending in ("", *companions):
            if Path(f"{path}{ending}").exists():
                Path(f"{path}{ending}").rename(f"{kept}{ending}")
        self.damaged.append(kept)
        log.error("%s is damaged; it is kept as %s", path, kept.name)


def too_new(path: Path, found: int, known: int) -> str:
    return f"{path} has format version {found}, and this radiobridge reads up to {known}: upgrade radiobridge"


class DeviceIndexes:
    """Gives each device id a number for ever, so that a manager's graphs never change their subject."""

    def __init__(self, state: StateDirectory) -> None:
        self._state = state
        self._indexes: dict[str, int] = state.load("indexes")
        self._last = max(self._indexes.values(), default=0)
        self.unsaved = False
        self.settled = self._last  # a crash could give a higher one to another id, so no manager may see it yet

    @property
    def has_new(self) -> bool:
        return self._last > self.settled

    def __getitem__(self, device_id: str) -> int:
        if device_id not in self._indexes:
            self._last += 1
            self._indexes[device_id] = self._last
            self.unsaved = True
        return self._indexes[device_id]

    def save(self) -> None:
        """Blocks. When the disk fails, `unsaved` stays true for another try, and the indexes are shown anyway."""
        self.unsaved = False
        indexes = dict(self._indexes)
        try:
            self._state.save("indexes", indexes)
        except OSError:
            self.unsaved = True
        self.settled = max(indexes.values(), default=0)
