"""Writes the config reference from the settings and their docstrings: `python -m scripts.config_reference`."""

from collections.abc import Iterator
from enum import Enum
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import ByteSize
from pydantic.fields import FieldInfo

from bridge.config.fields import Section
from bridge.config.named import Named
from bridge.config.settings import AlarmSettings, CoreSettings, DeviceSettings
from bridge.plugins import Plugins
from bridge.times import parse_duration
from collectors.profiles import form
from scripts.reference import code, table

PAGE = Path(__file__).parents[1] / "docs/reference/configuration.md"
HEAD = """\
# Config reference

<!-- This page is generated from the settings' docstrings by `make generate`. -->

This page lists every key of the config. [The config file](config-file.md) says how values are written, and what happens
when one is wrong. A dot means that a key is indented below another, and `[]` marks the entries of a list. Where no
default is shown, the key is not set. `http`, `notify`, `snmp`, `mqtt` and `hub` run only if their key is in the config.
"""
ABOUT = {
    "The site": "These keys stand at the top of the file.",
    "`devices`": "Each device stands under an id of your choice, which is written like the site's `name` and cannot be "
    "`bridge`. Every device takes these keys, and those of its `type` below. "
    "[Links](config-file.md#links) lists the forms of `url`.",
    "`alarms`": "Each of [your own rules](alarms.md#your-own-rules) stands under a key of your choice. Under the key "
    "of a built-in alarm, these settings change that alarm.",
    "`journal`": "See [Alarms and events](alarms.md#the-delivery-promise).",
    "`history`": "See [History](history.md).",
    "`commands`": "See [Write-back](write-back.md).",
    "`http`": "See [Logins, TLS and HTTP](http.md).",
    "`notify`": "Each recipient stands under a name of your choice. See [E-mail, webhooks and phones](notify.md).",
    "`snmp`": "See [SNMP](snmp.md).",
    "`mqtt`": "See [MQTT](mqtt.md).",
    "`hub`": "See [The hub](hub.md).",
}
PROTOCOLS = {"snmp": "SNMP", "modbus": "Modbus", "lines": "lines of text"}


def _within(annotation: Any) -> Iterator[Any]:
    """A type, and every type and validator inside it."""
    yield annotation
    for inner in getattr(annotation, "metadata", None) or get_args(annotation):
        yield from _within(inner)


def _parts(field: FieldInfo) -> list[Any]:
    return [*_within(field.annotation), *_within(field)]


def _classes(field: FieldInfo, base: type) -> list[Any]:
    return [part for part in _parts(field) if isinstance(part, type) and issubclass(part, base)]


def _typed(value: Any, field: FieldInfo) -> str:
    """A value as it is written in the config."""
    if isinstance(value, ByteSize):
        return f"{value / 1e6:g}MB"
    if isinstance(value, tuple) and not hasattr(value, "_fields"):
        return ", ".join(_typed(item, field) for item in value)
    if value and any(getattr(part, "func", None) is parse_duration for part in _parts(field)):
        whole = (unit for unit in "dhm" if value % parse_duration(f"1{unit}") == 0)
        return f"{value / parse_duration('1' + (unit := next(whole, 's'))):g}{unit}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _default(value: Any, field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    is_set = value not in (None, "", (), {}) and not isinstance(value, Section) and not field.default_factory
    return f"`{_typed(value, field)}`" if is_set else ""


def _meaning(field: FieldInfo) -> str:
    text = " ".join((field.description or "").split())
    choices = [word for part in _parts(field) if get_origin(part) is Literal for word in get_args(part)]
    choices += [member.value for kind in _classes(field, Enum) for member in kind]
    if any(f"`{word}`" not in text for word in choices):
        text += f" It takes {code(choices[:-1])} or `{choices[-1]}`."
    return text


def _rows(model: type[Section], seen: dict[type, str], prefix: str = "", given: Any = None) -> Iterator[list[str]]:
    """`given` is the default of the whole section, where that has values of its own."""
    for name, field in model.model_fields.items():
        key = prefix + (field.alias or name)
        value = getattr(given, name) if given else field.default
        row = [f"`{key}`", _default(value, field), _meaning(field)]
        inner = next((part for part in _classes(field, Section) if part.__module__ != form.__name__), None)
        if inner in seen:
            row[2] += f" It has the keys of `{seen[inner]}`."
        yield row
        if inner and inner not in seen:
            seen[inner] = key
            kinds = [get_origin(part) for part in _parts(field)]
            mark = "[]" if tuple in kinds else ".NAME" if dict in kinds else ""
            yield from _rows(inner, seen, f"{key}{mark}.", value if isinstance(value, Section) else None)


def _section(title: str, about: str, rows: list[list[str]], level: str = "##") -> str:
    return table(title, ["Key", "Default", "Meaning"], rows, level, about)


def _of_type(title: str, about: str, model: type[Section]) -> str:
    """The keys that a type adds, and in a sentence the defaults that it changes."""
    common = {key: default for key, default, _ in _rows(DeviceSettings, {})}
    rows = list(_rows(model, {}))
    for key, default, _ in rows:
        if common.get(key, default) != default:
            about += f" Its {key} is {default} by default."
    return _section(title, about, [row for row in rows if row[0] not in common], "###")


def page() -> str:
    plugins = Plugins()
    nested = {key: found for key, field in CoreSettings.model_fields.items() for found in _classes(field, Section)}
    exporters = {exporter.section: exporter.settings_model for exporter in plugins.exporters()}
    models: dict[str, Any] = {"devices": DeviceSettings, "alarms": AlarmSettings, **exporters, **nested}
    own = [row for row in _rows(CoreSettings, {}) if row[0].strip("`").partition(".")[0] not in nested]
    parts = [HEAD, _section("The site", ABOUT["The site"], own)]
    for key, model in models.items():
        rows = list(_rows(model.part if issubclass(model, Named) else model, {}))
        parts.append(_section(f"`{key}`", ABOUT[f"`{key}`"], rows))
        if model is DeviceSettings:
            for name in plugins.family_names():
                about = f"See [its page](../devices/{name}.md)."
                parts.append(_of_type(f"`{name}`", about, plugins.family(name).settings))
            for name, words in PROTOCOLS.items():
                about = "See [Site equipment](equipment.md)."
                parts.append(_of_type(f"Profiles that speak {words}", about, plugins.family(name).settings))
    return "".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page())
