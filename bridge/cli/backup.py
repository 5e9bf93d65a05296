"""`radiobridge backup` and `restore`. A backup is a ZIP file of the state directory's files, and `backup.json`."""

import contextlib
import json
import os
import re
import shutil
import signal
import sqlite3
import sys
import tempfile
import time
import zipfile
import zlib
from pathlib import Path
from typing import Any

from bridge import __version__
from bridge.alarms.numbers import skip_ahead
from bridge.cli.local_socket import NotRunning, ask
from bridge.cli.locating import site_of
from bridge.errors import BridgeError, UsageError, cause
from bridge.journal import tail
from bridge.journal.database import FILE_NAME, take_in_tail
from bridge.sqlite import COMPANIONS, connect_to_read
from bridge.state import StateDirectory, move, too_new
from bridge.times import rfc3339

VERSION = 1
MANIFEST = "backup.json"
_STATE_FILE = re.compile(r"[\w-]+\.(json|sqlite)")
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError)


def back_up(config: Path, out: Path) -> None:
    try:
        [site] = ask(config, "flush")
    except NotRunning:
        site = site_of(config)._asdict()
    if str(out) == "-":
        raise UsageError("a backup cannot go to standard output; name a file")
    folder, out = Path(site["state_dir"]), out.resolve()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the copies are removed
    try:
        if out.exists() and not (out.is_file() and (_is_backup(out) or not out.stat().st_size)):
            raise UsageError(f"{out} is there already, and is not a backup; name another file")
        if not (folder / FILE_NAME).exists():
            raise BridgeError(f"there is nothing to back up: {folder} has no {FILE_NAME}")
        # The copies are made beside the backup: the card may be full or read-only, and /tmp may be in memory.
        with tempfile.TemporaryDirectory(prefix=".radiobridge-", dir=out.parent) as scratch:
            draft = Path(scratch, "backup.zip")
            draft.touch(0o600)
            damaged = _write(draft, folder, site["name"])
            _sync(draft)
            out = out.with_name(f"{out.name}.damaged") if damaged else out  # the last good one must stay
            draft.replace(out)
            _sync(out.parent)
    except OSError as error:
        raise BridgeError(f"cannot back up {folder} to {out}: {cause(error)}") from None
    print(f"Wrote {out} from {folder}. The config is not in it; keep a copy of that too.")
    problems = [f"{name} is damaged, so any earlier backup was left as it is" for name in damaged]
    if site.get("failure"):
        problems.append(f"what the bridge holds only in memory is missing, as it cannot be stored: {site['failure']}")
    if problems:
        raise BridgeError("\n".join(f"but {problem}" for problem in problems))


def _write(draft: Path, folder: Path, name: str) -> list[str]:
    """Returns the files that are damaged. They are kept as they are, since a bridge can save much of one."""
    files, damaged = _state_files(folder), []
    with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
        for file in files:
            copy = draft.with_name(file.name)
            if not (_copy_database if file.suffix == ".sqlite" else _copy_json)(file, copy):
                damaged.append(file.name)
            archive.write(copy if copy.exists() else file, file.name)
            copy.unlink(missing_ok=True)
        manifest = {"version": VERSION, "name": name, "time": rfc3339(time.time()), "radiobridge": __version__}
        archive.writestr(MANIFEST, json.dumps(manifest | {"files": [file.name for file in files], "damaged": damaged}))
    return damaged


def _copy_json(file: Path, copy: Path) -> bool:
    copy.write_bytes(data := file.read_bytes())
    try:
        return isinstance(json.loads(data), dict)
    except ValueError:
        return False


def _copy_database(file: Path, copy: Path) -> bool:
    """As of one moment, with what is still in its log. False if it is damaged."""
    try:
        with contextlib.closing(connect_to_read(file)) as source, contextlib.closing(sqlite3.connect(copy)) as target:
            target.execute("PRAGMA synchronous = OFF")
            source.backup(target)
            version, verdict = (
                target.execute(f"PRAGMA {ask}").fetchone()[0] for ask in ("user_version", "quick_check(1)")
            )
            if (whole := bool(version and verdict == "ok")) and file.name == FILE_NAME:
                take_in_tail(target, file.parent)
            return whole
    except sqlite3.OperationalError as error:
        raise BridgeError(f"cannot copy {file}: {error}") from None
    except sqlite3.Error:
        copy.unlink(missing_ok=True)
        return False


def _is_backup(path: Path) -> bool:
    with contextlib.suppress(*_UNREADABLE), zipfile.ZipFile(path) as archive:
        return MANIFEST in archive.namelist()
    return False


def restore(config: Path, backup: Path) -> None:
    site = site_of(config)
    with contextlib.suppress(NotRunning):
        list(ask(config, "flush"))
        raise BridgeError("the bridge is running; stop it first, and start it again afterwards")
    try:
        with zipfile.ZipFile(backup) as archive:
            manifest = _checked_manifest(archive, backup, site.name)
            _make_for_its_owner(site.state_dir)
            with contextlib.closing(StateDirectory(site.state_dir)):
                kept = _put_back(archive, manifest["files"], manifest["damaged"], site.state_dir)
    except _UNREADABLE:
        raise UsageError(f"{backup} is not a whole backup of radiobridge, so nothing was changed") from None
    except OSError as error:
        raise BridgeError(f"cannot restore {backup} to {site.state_dir}: {cause(error)}") from None
    print(f"Restored {site.state_dir} as it was at {manifest['time']}.")
    for name in manifest["damaged"]:
        print(f"{name} was already damaged then. The bridge will save what it can of it.")
    if kept:
        print(f"What it held is now in {kept}. Alarms and events from after the backup are only there.")


def _checked_manifest(archive: zipfile.ZipFile, backup: Path, name: str) -> Any:
    manifest = json.loads(archive.read(MANIFEST))
    if manifest["version"] > VERSION:
        raise UsageError(too_new(backup, manifest["version"], VERSION))
    if manifest["name"] != name:
        raise UsageError(f"{backup} is of the site {manifest['name']!r}, and the config's name is {name!r}")
    if FILE_NAME not in manifest["files"] or not all(map(_STATE_FILE.fullmatch, manifest["files"])):
        raise ValueError
    return manifest | {"time": manifest["time"], "damaged": list(manifest["damaged"])}


def _make_for_its_owner(folder: Path, mode: int = 0o700) -> None:
    """On a new card root may be restoring for the user who owns the folder above."""
    if not folder.exists():
        _make_for_its_owner(folder.parent, 0o755)
        folder.mkdir(mode)
        if os.geteuid() == 0:
            os.chown(folder, folder.parent.stat().st_uid, folder.parent.stat().st_gid)


def _put_back(archive: zipfile.ZipFile, names: list[str], damaged: list[str], folder: Path) -> Path | None:
    """Every file is unpacked and checked before the first old one is moved. Returns where those went."""
    owner = folder.stat()
    with tempfile.TemporaryDirectory(prefix=".restoring-", dir=folder) as scratch:
        for name in names:
            with archive.open(name) as packed, Path(scratch, name).open("wb") as file:
                shutil.copyfileobj(packed, file)
                if os.geteuid() == 0:  # or the service could not write it
                    os.fchown(file.fileno(), owner.st_uid, owner.st_gid)
            if name == FILE_NAME and name not in damaged:
                skip_ahead(Path(scratch, name))
            _sync(Path(scratch, name))
        kept = None
        if old := {*_state_files(folder), *(folder / name for name in names if any(folder.glob(f"{name}-*")))}:
            kept = Path(tempfile.mkdtemp(prefix=time.strftime("before-restore-%Y%m%d-%H%M%S-"), dir=folder))
            for path in (*old, folder / tail.FILE_NAME):
                move(path, kept / path.name, COMPANIONS)
        for name in names:
            Path(scratch, name).rename(folder / name)
    _sync(folder)
    return kept


def _state_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if _STATE_FILE.fullmatch(path.name) and path.name != MANIFEST)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
