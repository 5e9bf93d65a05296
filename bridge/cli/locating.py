"""Finds a bridge's config and its state, for commands that are run by hand.

They read no more of the config than they must, so they work while it has a mistake, and without the service's secrets.
"""

import contextlib
import os
from pathlib import Path
from typing import NamedTuple

from bridge.errors import UsageError

SERVICE_CONFIG = Path("/etc/radiobridge/radiobridge.yaml")
SERVICE_STATE = Path("/var/lib/radiobridge")


class Site(NamedTuple):
    name: str
    state_dir: Path
    devices: tuple[str, ...] = ()


def config_path(given: Path | None, *, surely: bool = False) -> Path:
    """`surely` is for a command that would do harm, and seem to succeed, with the wrong one of the two."""
    usual = (Path(SERVICE_CONFIG.name), SERVICE_CONFIG)
    if found := given or next((path for path in usual if _may_exist(path)), None):
        if surely and not given and is_beside_service(found):
            raise UsageError(f"there is both ./{usual[0]} and {usual[1]}; say which with -c")
        return found
    raise UsageError(f"there is no ./{usual[0]} and no {usual[1]}; name a config with -c, or make one with `init`")


def is_beside_service(config: Path) -> bool:
    """The machine has a service, and this is not its config."""
    return _may_exist(SERVICE_CONFIG) and os.path.realpath(config) != os.path.realpath(SERVICE_CONFIG)


def _may_exist(path: Path) -> bool:
    """In a folder that we may not enter, so that the error is about that."""
    try:
        return path.exists()
    except PermissionError:
        return True


def site_of(path: Path) -> Site:
    """Raises `ConfigError`."""
    from bridge.config.checked import default_state_dir
    from bridge.config.document import read_document
    from bridge.config.fields import NAME, NAME_RULE

    document = read_document(path)
    given = document.data if isinstance(document.data, dict) else {}
    name, chosen = str(given.get("name") or "radiobridge"), given.get("state_dir")
    document.problems = [fault for fault in document.problems if fault.top in ("name", "state_dir")]
    if not NAME.fullmatch(name):
        document.complain(("name",), NAME_RULE)
    if document.problems:
        raise document.error()
    devices = tuple(given["devices"]) if isinstance(given.get("devices"), dict) else ()
    if chosen:
        return Site(name, document.folder / os.path.expanduser(str(chosen)), devices)  # noqa: PTH111
    # systemd tells only the service where its state is. A container sets XDG_STATE_HOME for every command.
    told = os.environ.keys() & {"STATE_DIRECTORY", "XDG_STATE_HOME"}
    with contextlib.suppress(OSError):
        is_service = not told and path.samefile(SERVICE_CONFIG)
        if is_service and (SERVICE_STATE.exists() or not default_state_dir(name).exists()):
            return Site(name, SERVICE_STATE, devices)
    return Site(name, default_state_dir(name), devices)
