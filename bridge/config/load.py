"""From a file to a checked `Config`, with every problem reported at once."""

import contextlib
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from bridge.alarms.rules import Rule
from bridge.collector import Family
from bridge.config.checked import Config, DeviceConfig
from bridge.config.document import ConfigError, Document, read_document
from bridge.config.doubts import doubts, unknown_points
from bridge.config.faults import Fault, Place
from bridge.config.fields import NAME, NAME_RULE, Context, Section
from bridge.config.named import Named
from bridge.config.settings import AlarmSettings, CoreSettings, DeviceSettings, matches
from bridge.errors import BridgeError, suggest
from bridge.exporter import Exporter
from bridge.model import Catalogue, Point
from bridge.moved import keep_old_names
from bridge.plugins import Plugins
from bridge.vocabulary import BRIDGE_ALARMS, DEVICE_DOWN, UNIT_ALARMS

keep_old_names(__name__)

S = TypeVar("S", bound=Section)
_OTHER_WORDS = {"rules": "alarms", "alerts": "alarms", "email": "notify", "prometheus": "http", "web": "http"}


def load_config(path: Path, plugins: Plugins | None = None) -> Config:
    """Raises `ConfigError`."""
    return Checker(read_document(path), plugins or Plugins()).config()


def build_config(
    data: dict[str, Any], plugins: Plugins | None = None, *, folder: Path = Path(), name: str = "config"
) -> Config:
    """The same for a config that a program made. `name` stands where an error would give the file."""
    return Checker(Document(name, folder.absolute(), data), plugins or Plugins()).config()


class Checker:
    def __init__(self, document: Document, plugins: Plugins, *, skip_bad_rows: bool = False) -> None:
        self.models: dict[Place, type[Section]] = {}  # what each device, rule and section was checked against
        self._skip_bad_rows = skip_bad_rows
        self._document = document
        self._plugins = plugins
        self._files: set[Path] = set()
        self._complain = document.complain
        self._catalogues: dict[str, Catalogue | None] = {}  # also of devices with errors; None for an unknown type

    def config(self) -> Config:
        config = self.draft()
        if self._document.problems:
            raise self._document.error()
        return config

    def draft(self) -> Config:
        """What passed its own checks. It is fit to run only if the document has no problems afterwards."""
        data = self._document.data
        if not isinstance(data, dict):
            self._complain((), "expected keys such as name and devices; `radiobridge init` writes an example")
            raise self._document.error()
        core = self._section(CoreSettings, {k: v for k, v in data.items() if k in CoreSettings.model_fields}, ())
        self._profiles(core or self._section(CoreSettings, {"profiles": data.get("profiles")}, ()))
        devices = self._devices(self._mapping("devices"))
        exporters, sections = self._exporters(data)
        alarms = {
            key: settings
            for key, given in self._mapping("alarms").items()
            if (settings := self._section(AlarmSettings, given, ("alarms", key)))
        }
        rules: dict[str, list[Rule]] = {device: [] for device in devices}
        points = {device.id: device.points() for device in devices.values()} if alarms else {}
        built_in = {alarm.key for alarm in (DEVICE_DOWN, *UNIT_ALARMS.values(), *BRIDGE_ALARMS)}
        built_in.update(alarm.key for exporter in exporters for alarm in exporter.alarms)
        of_families = {key for catalogue in set(self._catalogues.values()) if catalogue for key in catalogue.alarm}
        for key, settings in alarms.items():
            # A release may give a family an alarm whose key a user's rule has already. The rule then stands in for it.
            self._alarm(key, settings, built_in if settings.point else built_in | of_families, points, rules)
        of_devices = [
            Fault(("devices", device.id, key), doubt)
            for device in devices.values()
            for key, doubt in device.settings.doubts()
        ]
        of_sections = [
            Fault((name, *key.split(".")), doubt)
            for name, section in sections.items()
            if section
            for key, doubt in section.doubts()
        ]
        replacing = [
            Fault(("alarms", key), "this rule replaces the built-in alarm with the same key; rename it to have both")
            for key, settings in alarms.items()
            if settings.point and key in of_families
        ]
        warnings = self._document.in_words(
            [*doubts(self._document), *of_devices, *of_sections, *unknown_points(sections, devices), *replacing],
            "warning: ",
        )
        core, files = core or CoreSettings(), frozenset(self._files)
        return Config(core, devices, alarms, rules, sections, exporters, self._plugins, warnings, files=files)

    def _mapping(self, key: str) -> dict[str, Any]:
        given = self._document.data.get(key) or {}
        if isinstance(given, dict):
            return given
        self._complain((key,), "expected names, each with its settings indented below it")
        return {}

    def _profiles(self, core: CoreSettings | None) -> None:
        """A mistake in a profile that no device uses is reported too, but a running bridge can do without it."""
        if not core or not core.profiles:
            return
        try:
            self._plugins = self._plugins.with_profiles(core.profiles)
        except BridgeError as error:
            self._complain(("profiles",), str(error))
            return
        for line in () if self._skip_bad_rows else self._plugins.profiles.mistakes(self._plugins.family_names()):
            self._document.add(Fault(("profiles",), line, elsewhere=True))

    def _devices(self, given: dict[str, Any]) -> dict[str, DeviceConfig]:
        devices: dict[str, DeviceConfig] = {}
        ports: dict[str, list[DeviceConfig]] = {}
        for device_id, fields in given.items():
            place = ("devices", device_id)
            self._catalogues[device_id] = None
            if device_id == "bridge" or not NAME.fullmatch(device_id):
                self._complain(place, "this id is reserved" if device_id == "bridge" else NAME_RULE)
            if not (family := self._family(fields, place)):
                continue
            self._catalogues[device_id] = family.catalogue
            if family.settings.secret_keys:
                self._document.known.guard(place, family.settings)
            if settings := self._section(family.settings, fields, place, family.catalogue):
                device = devices[device_id] = DeviceConfig(device_id, family, settings)
                self._share_port(device, ports.setdefault(settings.url.port, []))
        return devices

    def _share_port(self, device: DeviceConfig, others: list[DeviceConfig]) -> None:
        for other in others:
            if clash := device.settings.clash(other.settings):
                self._complain(("devices", device.id, clash[0]), f"{other.id} {clash[1]}")
                return
        others.append(device)

    def _family(self, fields: Any, place: Place) -> Family | None:
        if not isinstance(fields, dict) or not isinstance(fields.get("type"), str):
            typos = (
                [key for key in fields if "type?" in suggest(key, DeviceSettings.model_fields)]
                if isinstance(fields, dict)
                else []
            )
            if typos and "type" not in fields:
                self._complain((*place, typos[0]), "unknown key; did you mean type?")
            else:
                self._complain(place, f"needs a type and a url; the types are {', '.join(self._plugins.types())}")
            return None
        name = fields["type"].strip().lower()
        if name not in self._plugins.family_names() and name not in (known := self._plugins.types()):
            self._complain((*place, "type"), f"unknown type; {self._type_advice(name, known)}")
            return None
        try:
            return self._plugins.family(name)
        except ConfigError as error:
            for line in str(error).splitlines():
                self._document.add(Fault((*place, "type"), line, elsewhere=True))
        except BridgeError as error:
            self._complain((*place, "type"), str(error))
        return None

    def _type_advice(self, name: str, known: list[str]) -> str:
        unnamed = "profiles" not in self._document.data and NAME.fullmatch(name)
        if unnamed and os.path.exists(self._document.folder / "profiles" / f"{name}.yaml"):  # noqa: PTH110
            return f"to use profiles/{name}.yaml, add the line `profiles: profiles`"
        model = re.sub(r"\W", "", name)  # as on its front panel, such as RFI-148
        with contextlib.suppress(BridgeError):
            titles = {family.catalogue.type: family.catalogue.title for family in self._plugins.families()}
            made = [key for key, title in titles.items() if model in re.sub(r"\W", "", title.lower())]
            if len(made) == 1 and len(model) > 2:
                return f"did you mean {made[0]}?"
        return suggest(name, known)

    def _exporters(self, data: dict[str, Any]) -> tuple[tuple[type[Exporter[Any]], ...], dict[str, Any]]:
        own = {*CoreSettings.model_fields, "devices", "alarms"}
        exporters: list[type[Exporter[Any]]] = []
        sections: dict[str, Any] = {}
        for key in [key for key in data if key not in own]:
            try:
                found = self._plugins.exporters_for(key)
            except BridgeError as error:
                self._complain((key,), str(error))
                continue
            if not found:
                valid = tuple(sorted({*own, *self._plugins.section_names()}))
                self._document.add(
                    Fault((key,), f"unknown key; {suggest(_OTHER_WORDS.get(key, key), valid)}", valid=valid)
                )
                continue
            self._document.known.learn(key, found[0].settings_model, data[key])
            exporters += found
            sections[key] = self._section(found[0].settings_model, data[key], (key,))
            for needed in {needed for exporter in found for needed in exporter.needs} - data.keys():
                self._complain((key,), f"needs the section {needed} too")
        for key, section in sections.items():
            if isinstance(section, Named):
                self._parts(key, section, has_sites=any(exporter.adds_devices for exporter in exporters))
        return tuple(sorted(exporters, key=lambda exporter: bool(exporter.needs))), sections

    def _parts(self, key: str, section: Named, *, has_sites: bool) -> None:
        for name in section.model_extra or ():
            if not NAME.fullmatch(name):
                self._complain((key, name), NAME_RULE)
        for place, glob in section.device_globs():
            of_a_site = has_sites and any(mark in glob for mark in ".*?[")
            if not of_a_site and not any(matches(device, [glob]) for device in (*self._catalogues, "bridge")):
                advice = f"for a whole site, write {glob}.*" if has_sites else suggest(glob, self._catalogues)
                self._complain((key, *place), f"no device matches {glob}; {advice}")

    def _alarm(
        self,
        key: str,
        settings: AlarmSettings,
        built_in: set[str],
        points: Mapping[str, Mapping[str, Point]],
        rules: dict[str, list[Rule]],
    ) -> None:
        place = ("alarms", key)
        for glob in settings.device:
            of_a_site = "." in glob and not settings.point  # on a hub, such as north.bridge
            if (
                glob != "*"
                and not of_a_site
                and not any(matches(device, [glob]) for device in (*self._catalogues, "bridge"))
            ):
                self._complain((*place, "device"), f"no device matches {glob}; {suggest(glob, self._catalogues)}")
        if not settings.point:
            if key not in built_in and None not in self._catalogues.values():
                self._complain(
                    place, f"a rule needs a point, and no built-in alarm has this key; {suggest(key, built_in)}"
                )
            return
        if key in built_in or not NAME.fullmatch(key):
            self._complain(place, "a built-in alarm has this key" if key in built_in else NAME_RULE)
        covered = [device for device in self._catalogues if settings.covers(device)]
        for device in covered:
            if device not in points or not (catalogue := self._catalogues[device]):
                continue  # its own errors are reported
            point = points[device].get(settings.point) or catalogue.discovered_point(settings.point)
            if point is None:
                # A glob may take in other families; but a device that is named, or else one at least, must have it.
                if device in settings.device:
                    self._complain(
                        (*place, "point"), f"{device} has no such point; {suggest(settings.point, points[device])}"
                    )
                continue
            wanted = settings.when.point if settings.when else None
            qualifier = points[device].get(wanted) or catalogue.discovered_point(wanted) if wanted else None
            if wanted and not qualifier:
                self._complain(
                    (*place, "when", "point"), f"{device} has no such point; {suggest(wanted, points[device])}"
                )
                return
            try:
                rules[device].append(Rule(key, settings, point, qualifier))
            except ValueError as error:
                self._complain(place, str(error))
                return
        used = any(rule.key == key for device in covered for rule in rules.get(device, ()))
        if (
            not used
            and (covered or "*" in settings.device)
            and all(device in points and device not in settings.device for device in covered)
        ):
            known = {point for device in covered for point in points[device]}
            self._complain(
                (*place, "point"), f"no device that the rule covers has this point; {suggest(settings.point, known)}"
            )

    def _section(self, model: type[S], given: Any, place: Place, catalogue: Catalogue | None = None) -> S | None:
        if place:
            self.models[place] = model
        return self._document.validate(
            model, given, place, Context(self._document.folder, catalogue, self._skip_bad_rows, self._files)
        )
