"""`radiobridge export service`: the files in this folder, fitted to where radiobridge is installed."""

import logging
import os
import re
import shlex
import stat
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from bridge.cli.service.access import is_hidden
from bridge.errors import UsageError
from bridge.exporter import ExportRequest

HERE = Path(__file__).parent
USUAL_COMMAND = "/opt/radiobridge/bin/radiobridge"  # as the files have it

log = logging.getLogger(__name__)


def export_service(request: ExportRequest) -> dict[str, str]:
    found = [*(path for path in HERE.iterdir() if path.suffix != ".py"), *HERE.glob("rabbitmq/*")]
    files = {str(path.relative_to(HERE)): path.read_text() for path in sorted(found) if path.is_file()}
    command = _command()
    _warn_if_closed(Path(sys.prefix))
    return files | {
        "radiobridge.service": unit_for(files["radiobridge.service"], command, _installation(command)),
        "install.sh": files["install.sh"].replace(USUAL_COMMAND, shlex.quote(str(command))),
        "acl-fleet": _for_a_fleet(files["acl"]),
    }


def _command() -> Path:
    """Where it really is, since a link to it may lie in a home folder."""
    if any((folder / "CACHEDIR.TAG").exists() for folder in Path(sys.prefix).parents):
        raise UsageError(
            "this radiobridge runs from a cache, which may be emptied; "
            "install it with `pipx install` or `uv tool install`, and export again"
        )
    run_as = Path(sys.argv[0])
    return run_as.resolve() if run_as.name == "radiobridge" else Path(sys.executable).with_name("radiobridge")


def _warn_if_closed(prefix: Path) -> None:
    """As after a umask of 077. The folders above it may hold other things, so the cure opens them only for passing."""
    for folder in (prefix, *(() if is_hidden(prefix) else prefix.parents)):
        if not folder.stat().st_mode & stat.S_IXOTH:
            cure = f"sudo chmod {'-R a+rX' if folder == prefix else 'a+x'} {shlex.quote(str(folder))}"
            log.warning("the service's user cannot enter %s; run: %s", folder, cure)


def _installation(command: Path) -> Iterator[Path]:
    """Every place that the command needs, also by the names of the links that lead to its Python."""
    yield from (command.parent, Path(sys.prefix), Path(sys.base_prefix), HERE.parents[2])
    link = Path(sys.executable)
    while link.is_symlink():
        link = Path(os.path.normpath(link.parent / link.readlink()))
        yield link.parents[1] if link.parent.name == "bin" and link.parents[1].name != ".local" else link


def unit_for(unit: str, command: Path, places: Iterable[Path]) -> str:
    """pipx and uv install into a home folder unless they are told otherwise. The service then sees only that much."""
    hidden = set(filter(is_hidden, places))
    if outermost := sorted(place for place in hidden if hidden.isdisjoint(place.parents)):
        shown = " ".join(map(_quoted, outermost))
        unit = unit.replace("ProtectHome=yes", f"ProtectHome=tmpfs\nBindReadOnlyPaths={shown}")
    return unit.replace(USUAL_COMMAND, _quoted(command))


def _quoted(path: Path) -> str:
    if not re.fullmatch(r"[^\0-\x1f\"'\\$]+", text := str(path)):
        raise UsageError(f"systemd cannot run a program from {text!r}; install radiobridge in a plainer folder")
    return text if re.fullmatch(r"[\w/.+-]+", text) else '"' + text.replace("%", "%%") + '"'


def _for_a_fleet(acl: str) -> str:
    """Does what the file's own comment says."""
    acl = re.sub(r"# radiobridge itself\.\nuser bridge\n(topic .*\n)+\n|# Many sites on one broker: .*\n#\n", "", acl)
    return re.sub(r"(?m)^#(?=user|topic|pattern)", "", acl)
