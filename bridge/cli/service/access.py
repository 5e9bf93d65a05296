"""What root can read and the service cannot, so that `sudo radiobridge check` does not promise too much."""

import os
import pwd
import shlex
import subprocess
from collections.abc import Iterator
from pathlib import Path

from bridge.cli import locating
from bridge.config.checked import Config

USER = "radiobridge"
HIDDEN = tuple(map(Path, ("/home", "/root", "/run/user", "/tmp", "/var/tmp")))  # by ProtectHome and PrivateTmp


def is_hidden(path: Path) -> bool:
    return any(folder in path.parents for folder in HIDDEN)


def service_warnings(path: Path, config: Config) -> Iterator[str]:
    """They are only warnings, because its owner may have changed the unit."""
    if not locating.is_service(path) or os.geteuid() != 0:
        return
    try:
        user = pwd.getpwnam(USER)
    except KeyError:
        return
    if not config.state_dir.is_relative_to(locating.SERVICE_STATE):
        yield f"warning: the service can write only to {locating.SERVICE_STATE}; delete the line state_dir"
    profiles = sorted(config.core.profiles.glob("*.y*ml")) if config.core.profiles else []
    for file in dict.fromkeys([path, *sorted(config.files), *profiles]):
        if not (file.is_file() or file == config.core.profiles):
            continue
        if is_hidden(file.resolve()):
            yield f"warning: the service cannot see {file}; move it to {locating.SERVICE_CONFIG.parent}"
        elif subprocess.call(["test", "-r", file], user=user.pw_uid, group=user.pw_gid, extra_groups=[]):
            name = shlex.quote(str(file))
            yield f"warning: the service cannot read {file}; run: sudo chgrp {USER} {name} && sudo chmod g+rX {name}"
