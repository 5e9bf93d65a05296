"""Finds profiles, reads them, and makes a device family of each."""

import contextlib
from collections.abc import Collection
from functools import lru_cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any, cast

from pydantic import create_model

from bridge.collector import Demo, Family
from bridge.config.document import ConfigError, read_document
from bridge.config.fields import NAME, NAME_RULE, Section
from bridge.equipment import ALARMS, profile_catalogue
from bridge.errors import UsageError, cause
from bridge.model import AlarmType, Severity, in_words
from bridge.text import read_text
from collectors.profiles.fields import Dialect
from collectors.profiles.form import AlarmForm, Head, Profile
from collectors.profiles.settings import LinesDevice, ModbusDevice, ProfileSettings, SnmpDevice

SHIPPED = Path(__file__).with_name("shipped")
MAX_BYTES = 64 * 1024
MAX_VALUES = 10_000  # with aliases written out
MAX_FILES = 256
_SETTINGS: dict[str, type[ProfileSettings]] = {"snmp": SnmpDevice, "modbus": ModbusDevice, "lines": LinesDevice}
_FIXED_ALARMS = {alarm.key: alarm for alarm in ALARMS}
_DEMOS = {"ups": Demo("ups", "snmp"), "epever_tracer": Demo("solar", "pty")}


class Library:
    """A user's profile takes the place of a shipped one with its name, so a release that ships more changes nothing.

    `folder` may also be one file.
    """

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        self._own = _files(folder) if folder else []
        self._paths = {_name(path): path for path in (*_files(SHIPPED), *self._own) if NAME.fullmatch(_name(path))}
        self._families: dict[str, Family] = {}

    def names(self) -> list[str]:
        return sorted(self._paths)

    def family(self, name: str) -> Family:
        if name not in self._families:
            try:
                text = read_text(self._paths[name], MAX_BYTES)
            except ValueError as error:
                raise ConfigError(str(error)) from None
            self._families[name] = _family(self._paths[name], text, self._folder)
        return self._families[name]

    def mistakes(self, taken: Collection[str]) -> list[str]:
        lines = []
        for path in self._own:
            if not NAME.fullmatch(name := _name(path)):
                lines.append(f"{path}: a profile's file is named for its type: {NAME_RULE}")
            elif name in taken or self._paths[name] != path:
                lines.append(f"{path}: there is a type {name} already; give this file another name")
            else:
                try:
                    self.family(name)
                except ConfigError as error:
                    lines += str(error).splitlines()
        return lines

    def demos(self) -> dict[str, Demo]:
        return _DEMOS

    def form(self) -> type[Section]:
        return Profile


def _name(path: Path) -> str:
    return path.stem.lower()


def _files(folder: Path) -> list[Path]:
    """Editors and macOS leave files of their own, whose names start with a dot."""
    try:
        if folder.is_file():
            return [folder]
        found = [
            p for p in folder.iterdir() if p.suffix.lower() in (".yaml", ".yml") and p.name[0] != "." and p.is_file()
        ]
    except OSError as error:
        raise UsageError(f"cannot read the folder {folder}: {cause(error)}") from None
    if len(found) > MAX_FILES:
        raise UsageError(f"{folder} holds more than the limit of {MAX_FILES} profiles")
    return sorted(found)


def read_profile(path: Path) -> Profile:
    """Raises `ConfigError`."""
    document = read_document(path, limit=MAX_BYTES, nodes=MAX_VALUES, variables=False)
    document.known.open_sections.update(Profile.model_fields)  # a profile holds no secret
    if not isinstance(data := document.data, dict):
        document.complain((), "expected keys such as protocol and points")
        raise document.error()
    # Without its head no address can be read. If a key is missing from that, one that is unknown may be meant for it.
    keys = data.keys() & Head.model_fields.keys() | data.keys() - Profile.model_fields.keys()
    given = {key: data[key] for key in keys if key in Head.model_fields or "protocol" not in data}
    if not (head := document.validate(Head, given, (), Dialect())):
        raise document.error()
    profile = document.validate(Profile, data, (), Dialect(protocol=head.protocol, base=head.base))
    if not profile or document.problems:
        raise document.error()
    return profile


def _others(folder: Path | None, but: str) -> dict[str, Profile]:
    profiles = {}
    with contextlib.suppress(UsageError):
        library = Library(folder)
        for name in library.names():
            with contextlib.suppress(ConfigError):
                profiles[name] = library.family(name).settings.written  # type: ignore[attr-defined]
    return {name: profile for name, profile in profiles.items() if name != but}


def _alarm_type(key: str, form: AlarmForm) -> AlarmType:
    usual = _FIXED_ALARMS.get(key) or AlarmType(key, Severity.MAJOR, in_words(key))
    return AlarmType(
        key, form.severity or usual.severity, form.text or usual.text, form.for_, form.advice or usual.advice
    )


@lru_cache(maxsize=2 * MAX_FILES)
def _family(path: Path, text: str, folder: Path | None) -> Family:
    """A reload restarts a device whose family is another object, so `text` is part of the cache's key."""
    name, profile = _name(path), read_profile(path)
    base = _SETTINGS[profile.protocol]
    defaults: dict[str, Any] = {
        key: (base.model_fields[key].rebuild_annotation(), value)
        for key in ("interval", "timeout", "serial")
        if (value := getattr(profile, key))
    }
    settings = cast(Any, create_model(f"{name}_settings", __base__=base, **defaults))
    settings.written, settings.others = profile, staticmethod(partial(_others, folder, name))
    alarms = tuple(_alarm_type(key, form) for key, form in profile.alarms.items())
    # Each protocol's library is loaded only for a config that speaks it.
    collector = import_module(f"collectors.profiles.{profile.protocol}.collector").COLLECTOR
    simulator = import_module(f"collectors.profiles.simulator.{profile.protocol}").SIMULATOR
    return Family(
        profile_catalogue(name, profile.title, profile.manufacturer, tuple(profile.points_by_key().values()), alarms),
        settings,
        collector,
        type(simulator.__name__, (simulator,), {"profile": profile}),
        configured_points=lambda device: device.profile().points_by_key().values(),
    )
