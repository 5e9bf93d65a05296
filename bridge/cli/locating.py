"""Finds a bridge's config and its state, for commands that are run by hand.

Most read no more of the config than they must, so they work while it has a mistake.
"""

import contextlib
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from bridge.cli.environment import adopt_environment
from bridge.errors import UsageError

if TYPE_CHECKING:
    from bridge.config.checked import Config

SERVICE_CONFIG = Path("/etc/radiobridge/radiobridge.yaml")
SERVICE_STATE = Path("/var/lib/radiobridge")


class Site(NamedTuple):
    name: str
    state_dir: Path
    devices: tuple[str, ...] = ()


def config_path(given: Path | None, *, surely: bool = False) -> Path:
    """The service's config comes with the service's variables.

    `surely` is for a command that would do harm, and seem to succeed, with the wrong one of the two.
    """
    usual = (Path(SERVICE_CONFIG.name), SERVICE_CONFIG)
    found = given or next((path for path in usual if _may_exist(path)), None)
    if not found:
        raise UsageError(f"there is no ./{usual[0]} and no {usual[1]}; name a config with -c, or make one with `init`")
    if is_service(found):
        if _may_exist(found) and not os.access(found, os.R_OK):
            cure = "`sudo radiobridge check` says how to allow that" if "STATE_DIRECTORY" in os.environ else "use sudo"
            raise UsageError(f"{found} is the service's config, which this user may not read: {cure}")
        adopt_environment(service_environment())
    elif not given and is_beside_service(found):
        if surely:
            raise UsageError(f"there is both ./{usual[0]} and {usual[1]}; say which with -c")
        print(f"Using ./{found}. For the service's config, add -c {SERVICE_CONFIG}", file=sys.stderr)
    return found


def service_environment() -> Path:
    return SERVICE_CONFIG.with_name("environment")


def is_service(config: Path) -> bool:
    return os.path.realpath(config) == os.path.realpath(SERVICE_CONFIG)


def is_beside_service(config: Path) -> bool:
    """The machine has a service, and this is not its config."""
    return _may_exist(SERVICE_CONFIG) and not is_service(config)


def _may_exist(path: Path) -> bool:
    """In a folder that we may not enter, so that the error is about that."""
    try:
        return path.exists()
    except PermissionError:
        return True


def site_of(path: Path) -> Site:
    """Raises `ConfigError`."""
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
    return Site(name, _usual_state(path, name), devices)


def site_state(path: Path, config: "Config") -> Path:
    """The service's state directory, if this is its config and it has one."""
    usual = config.core.state_dir or _usual_state(path, config.name)
    return usual if usual == SERVICE_STATE and usual.exists() else config.state_dir


def load_by_hand(path: Path) -> "Config":
    """The whole config, with the state directory that its bridge has. That may hold an unkeying that is owed."""
    from bridge.config.load import load_config

    config = load_config(path)
    return replace(config, core=config.core.model_copy(update={"state_dir": site_state(path, config)}))


def _usual_state(path: Path, name: str) -> Path:
    """systemd tells only the service where its state is. A container sets XDG_STATE_HOME for every command."""
    from bridge.config.checked import default_state_dir

    told = os.environ.keys() & {"STATE_DIRECTORY", "XDG_STATE_HOME"}
    with contextlib.suppress(OSError):
        if not told and is_service(path) and (SERVICE_STATE.exists() or not default_state_dir(name).exists()):
            return SERVICE_STATE
    return default_state_dir(name)
