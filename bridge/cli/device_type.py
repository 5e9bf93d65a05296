"""The TYPE of `poll` and `simulate`, which take no config."""

from pathlib import Path

from bridge.cli.locating import config_path
from bridge.config.document import read_document
from bridge.errors import UsageError
from bridge.plugins import Plugins


def find_type(typed: str) -> tuple[Plugins, str]:
    """It may be a profile's file, or name a profile in the usual config's folder of them, or else in ./profiles."""
    plugins, path = Plugins(), Path(typed)
    if path.suffix.lower() in (".yaml", ".yml"):
        if not path.is_file():
            raise UsageError(f"there is no file {path}")
        plugins = plugins.with_profiles(path)
        if mistakes := plugins.profiles.mistakes(plugins.family_names()):
            raise UsageError("\n".join(mistakes))
        return plugins, path.stem.lower()
    if typed.lower() not in plugins.family_names() and (folder := _usual_folder()).is_dir():
        plugins = plugins.with_profiles(folder)
    return plugins, plugins.family(typed).catalogue.type


def _usual_folder() -> Path:
    try:
        config = read_document(config_path(None))
        return config.folder / Path(config.data["profiles"]).expanduser()
    except (UsageError, KeyError, TypeError, RuntimeError):
        return Path("profiles")
