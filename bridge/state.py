"""The state directory: its lock, and small versioned JSON files that are replaced whole."""

import contextlib
import errno
import fcntl
import json
import logging
import os
import threading
import time
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from bridge.disk import DiskThread
from bridge.errors import BridgeError, cause

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
SAVE_SECONDS = 3


def _open_for_owner(directory: int, path: str, flags: int) -> int:
    """A command that is run with sudo makes the file for the service's user, whose links it must not follow."""
    owner = os.fstat(directory)
    visiting = owner.st_uid != os.geteuid()
    descriptor = os.open(path, flags | os.O_NOFOLLOW * visiting, 0o666)
    if visiting:
        with contextlib.suppress(OSError):
            os.fchown(descriptor, owner.st_uid, owner.st_gid)
    return descriptor


class StateDirectory:
    def __init__(self, path: Path, *, tolerant: bool = False) -> None:
        """If `tolerant`, what cannot be opened or read is reported and left alone, and raises no error."""
        self.path = path
        self.tolerant = tolerant
        self.damaged: list[Path] = []  # what was set aside since the start
        self.damage: list[str] = []  # in words, each file that could not be read whole since the start
        self.inherited = False  # it was found to be that of a site with another name
        self._writing = threading.Lock()
        self._thread = DiskThread("state")
        self._left_alone: set[str] = set()
        self._lock: int | None = None
        try:
            self.claim()
        except BlockingIOError:
            raise BridgeError(f"another radiobridge uses {path}; stop it, or give each its own state_dir") from None
        except OSError as error:
            if not tolerant:
                raise BridgeError(f"cannot use the state directory {path}: {cause(error)}; set state_dir") from None

    def claim(self) -> int:
        """Make and lock the directory, unless that is done. Returns its descriptor, or raises `OSError`."""
        if self._lock is None:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The lock is on the directory itself, which works on a full or read-only disk too.
            lock = os.open(self.path, os.O_RDONLY | os.O_DIRECTORY)
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                os.close(lock)
                raise
            self._lock = lock
        return self._lock

    def close(self) -> None:
        self._thread.close()
        if self._lock is not None:
            os.close(self._lock)

    def load(self, name: str) -> dict[str, Any]:
        """What `save` stored under this name; empty if nothing was."""
        path = self.path / f"{name}.json"
        try:
            stored = json.loads(path.read_bytes())
            if stored["version"] <= FORMAT_VERSION:
                return dict(stored["data"])
            problem = too_new(path, stored["version"], FORMAT_VERSION)
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except OSError as error:
            problem = f"cannot read {path}: {cause(error)}"
        except (ValueError, KeyError, TypeError):
            self.discard(path)
            return {}
        if not self.tolerant:
            raise BridgeError(problem)
        self._left_alone.add(name)
        self.report(problem)
        return {}

    async def store(self, name: str, data: dict[str, Any]) -> None:
        """`save`, off the loop and with a deadline. Raises `OSError`."""
        await self._thread.within(SAVE_SECONDS, self.save, name, data)

    def save(self, name: str, data: dict[str, Any]) -> None:
        """Store durably, or raise `OSError` and leave the old file. It blocks, and may run in any thread."""
        draft = self.path / f"{name}.json.new"
        if name in self._left_alone:
            raise OSError(errno.EEXIST, draft)
        with self._writing:
            directory = self.claim()
            with open(draft, "w", encoding="utf-8", opener=partial(_open_for_owner, directory)) as file:
                json.dump({"version": FORMAT_VERSION, "data": data}, file, indent=1)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.path / f"{name}.json")
            os.fsync(directory)

    def discard(self, path: Path) -> None:
        """Set a damaged file aside, if the disk allows, and report it."""
        try:
            self.set_aside(path)
        except OSError as error:
            self.report(f"{path.name} is damaged, and cannot be set aside: {cause(error)}")

    def set_aside(self, path: Path, companions: Iterable[str] = (), loss: str = "") -> None:
        """Rename a damaged file, and the files whose names add one of `companions` to its own."""
        stamp = int(time.time())
        while (kept := path.with_name(f"{path.name}.damaged-{stamp}")).exists():
            stamp += 1
        move(path, kept, companions)
        self.damaged.append(kept)
        self.report(f"{kept.name}; {loss}" if loss else kept.name, f"{path} is damaged; it is kept as ")

    def report(self, damage: str, lead: str = "") -> None:
        if damage not in self.damage:
            self.damage.append(damage)
            log.error("%s%s", lead, damage)


def move(path: Path, to: Path, companions: Iterable[str]) -> None:
    for ending in ("", *companions):
        with contextlib.suppress(FileNotFoundError):
            Path(f"{path}{ending}").rename(f"{to}{ending}")


def too_new(path: Path, found: int, known: int) -> str:
    return f"{path} has format version {found}, and this radiobridge reads up to {known}: upgrade radiobridge"


class DeviceIndexes:
    """Gives each device id a number for ever, so that a manager's graphs never change their subject."""

    def __init__(self, state: StateDirectory) -> None:
        self._state = state
        self._indexes: dict[str, int] = state.load("indexes")
        if not all(type(index) is int for index in self._indexes.values()):
            state.discard(state.path / "indexes.json")
            self._indexes = {}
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
        with self._saving() as indexes:
            self._state.save("indexes", indexes)

    async def store(self) -> None:
        """The same, off the loop and with a deadline."""
        with self._saving() as indexes:
            await self._state.store("indexes", indexes)

    @contextlib.contextmanager
    def _saving(self) -> Iterator[dict[str, int]]:
        indexes = dict(self._indexes)
        with contextlib.suppress(OSError):
            yield indexes
            self.unsaved = len(self._indexes) > len(indexes)
        self.settled = max(indexes.values(), default=0)
