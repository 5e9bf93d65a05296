"""The part of a config that can run in spite of its mistakes, for a site where nobody is there to mend them.

Each settings model says in `repair` what a mistake in it costs. No repair may allow more than the author meant to.
"""

import copy
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from bridge.config.checked import Config
from bridge.config.document import Document, read_document
from bridge.config.faults import Fault, Place, Repair, nearest, resembles
from bridge.config.fields import Section
from bridge.config.load import Checker
from bridge.config.settings import CoreSettings
from bridge.plugins import Plugins

_NAMED = ("devices", "alarms")
_IDENTITY = {"name": ("name", "site", "hostname"), "state_dir": ("state_dir", "state")}  # and other words for each
_STRAY = Fault(("",), "", valid=(), value={})  # an unknown key that may hold any restriction; its value names the key
_GONE = object()  # keeps a list's positions until all of a round's repairs are made


def load_usable_config(path: Path, plugins: Plugins | None = None) -> Config:
    """Like `load_config`, but it leaves out what is wrong and lists that in `rejected`.

    Raises `ConfigError` if the file cannot be read, if the site's name or state is in doubt, or if nothing can run.
    """
    document, plugins = read_document(path), plugins or Plugins()
    of_the_yaml = list(document.problems)
    strict = Checker(document, plugins).draft()
    if not document.problems:
        return strict
    if any(_hides_the_identity(fault, document.data) for fault in document.problems):
        raise document.error()
    config = _Salvage(document, plugins).config(of_the_yaml)
    if not (config.devices or config.sections):
        raise document.error()
    return replace(config, warnings=strict.warnings, rejected=tuple(str(document.error()).splitlines()))


def _hides_the_identity(fault: Fault, data: dict[str, Any]) -> bool:
    """Under a default name or directory, the site would pass for another and forget its alarms."""
    if fault.top in _IDENTITY:
        return True
    if not fault.unknown:
        return False
    key = str(fault.place[-1])
    if len(fault.place) > 1:  # indented by mistake
        return "state_dir" not in data and bool(nearest(key, ["state_dir"]))
    return any(own not in data and resembles(key, words) for own, words in _IDENTITY.items())


class _Salvage:
    """Repairs a copy of the data in rounds, since one mistake can hide another.

    A part is a device, a rule or a section. One that is lost stays in the data, so that rules may still name it.
    """

    def __init__(self, document: Document, plugins: Plugins) -> None:
        self._document = document
        self._plugins = plugins
        self._data: dict[str, Any] = copy.deepcopy(document.data)
        self._models: dict[Place, type[Section]] = {}  # by part
        self._lost: set[Place] = set()

    def config(self, faults: list[Fault]) -> Config:
        while True:
            trial = Document(self._document.name, self._document.folder, self._data)
            checker = Checker(trial, self._plugins, skip_bad_rows=True)
            config, self._models = checker.draft(), checker.models
            faults = [fault for fault in (*trial.problems, *faults) if _part(fault.place) not in self._lost]
            if any((key,) in self._lost for key in CoreSettings.model_fields):
                raise self._document.error()  # or the site would run under the default name
            if not faults:
                return self._without_the_lost(config)
            before = _compact(self._data), set(self._lost)
            self._round(faults)
            self._data, faults = _compact(self._data), []
            if (self._data, self._lost) == before:  # no repair took hold
                self._lost.update(_part(fault.place) for fault in trial.problems)

    def _round(self, faults: list[Fault]) -> None:
        unknown = {fault.place for fault in faults if fault.unknown}
        for fault in faults:
            if any(fault.place[:depth] in unknown for depth in range(len(fault.place) + (not fault.unknown))):
                continue  # an unknown key is judged as a whole
            if not any(isinstance(key, int) for key in fault.place):  # a list's positions may have moved
                self._document.add(fault)
            for part in list(self._strayed_from(fault)):
                self._repair(part, replace(_STRAY, value={fault.top: None}))
            part = _part(fault.place)
            self._repair(part, replace(fault, place=fault.place[len(part) :]))

    def _repair(self, part: Place, fault: Fault) -> None:
        if not part or (fault.duplicate and part in (("devices",), ("alarms",))):
            return
        if part == ("history",):
            self._data["history"] = "off"  # a default could delete what was meant to be kept
            return
        if part[0] in CoreSettings.model_fields:
            _put(self._data, part + fault.place, None)
            return
        given, model = _get(self._data, part), self._models.get(part)
        given = {} if given is None and fault.top == "" else given  # an empty section has its defaults
        repair: Repair = model.repair(given, fault) if model and isinstance(given, dict) else {(): None}
        if () in repair:
            self._lost.add(part)
            return
        for place, value in repair.items():
            _put(given, place, value)

    def _strayed_from(self, fault: Fault) -> Iterator[Place]:
        """The parts that a restriction may belong to, when it is indented too little or its section comes twice."""
        part = _part(fault.place)
        if fault.duplicate and fault.place == ("devices",):
            yield from (other for other in self._models if other[0] == "devices")
        if not part or part[0] in CoreSettings.model_fields or (part in self._models and part[0] != "alarms"):
            return
        given = _get(self._data, part)
        inner = [*given] if isinstance(given, dict) else []
        others = [other for other in self._models if len(part) == 1 or other[0] == part[0]]
        if len(part) > 1:
            names = [*self._data[str(part[0])]]
            others = [other for other in others if names.index(other[1]) == names.index(part[1]) - 1]
        for other in others:
            words = self._models[other].restrictions
            if words and part[-1] in re.findall(r"\w+", str(_get(self._data, (*other, "allow")))):
                yield other  # a control's name, as from under `limits`
            named = nearest(str(part[-1]), words) if inner else resembles(str(part[-1]), words)
            if named or (inner and all(resembles(key, words) for key in inner)):
                yield other

    def _without_the_lost(self, config: Config) -> Config:
        devices = {key: device for key, device in config.devices.items() if ("devices", key) not in self._lost}
        alarms = {key: alarm for key, alarm in config.alarms.items() if ("alarms", key) not in self._lost}
        kept = {key for key in config.sections if (key,) not in self._lost}
        while needy := kept & {kind.section for kind in config.exporters if not kept.issuperset(kind.needs)}:
            kept -= needy
        return replace(
            config,
            devices=devices,
            alarms=alarms,
            rules={key: [rule for rule in config.rules[key] if rule.key in alarms] for key in devices},
            sections={key: settings for key, settings in config.sections.items() if key in kept},
            exporters=tuple(kind for kind in config.exporters if kind.section in kept),
        )


def _part(place: Place) -> Place:
    return place[:2] if place and place[0] in _NAMED else place[:1]


def _get(data: Any, place: Place) -> Any:
    for key in place:
        data = data.get(key) if isinstance(data, dict) else None
    return data


def _put(data: Any, place: Place, value: Any) -> None:
    """A place may go on below a single value that stands for a list; then it means that value."""
    key, rest = place[0], place[1:]
    if isinstance(data, list) != isinstance(key, int):
        return
    inner = data[key] if isinstance(key, int) else data.get(key)
    if rest and isinstance(inner, list if isinstance(rest[0], int) else dict):
        _put(inner, rest, value)
    elif value is not None:
        data[key] = value
    elif isinstance(key, int):
        data[key] = _GONE
    else:
        data.pop(key, None)


def _compact(data: Any) -> Any:
    if isinstance(data, list):
        return [_compact(item) for item in data if item is not _GONE]
    return {key: _compact(value) for key, value in data.items()} if isinstance(data, dict) else data
