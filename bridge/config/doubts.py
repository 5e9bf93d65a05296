"""Values that are valid, but are probably not what their author meant. No warning quotes what could be a secret."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from bridge.config.addresses import address_doubt
from bridge.config.checked import DeviceConfig
from bridge.config.document import Document
from bridge.config.faults import Fault, Place
from bridge.config.fields import Section
from bridge.config.secrecy import RUN_IN_SECRET
from bridge.errors import suggest

# Keys that limit or protect something, so that their default is seldom what an empty one was written for.
_NEEDS_A_VALUE = re.compile(
    r"limits|min|max|max_\w+|rate|queue|above|below|is|is_not|clear|for|clear_for|device|when|severity|networks"
    r"|sites|ignore|tls|ca|certificate|username|\w*password|probe|name|state_dir|users|tokens"
)
_EMPTY_LIST_ALLOWS_ALL = ("networks",)
_ADDRESSES = ("url", "listen", "address")
_PROSE = ("text", "contact", "location", "title", "note", "send", "expect")
_CURLY_QUOTES = re.compile("[\u2018-\u201f\xab\xbb].*[\u2018-\u201f\xab\xbb]")
_OTHER_VARIABLE = re.compile(r"\$[A-Za-z_]\w*|%[A-Za-z_]\w*%|\$\(.+\)|\$\{.+|\$env:\w+|\{\{.+\}\}")


def doubts(document: Document) -> Iterator[Fault]:
    for place, value in _values(document.data, ()):
        if place and (doubt := _doubt(place, value, document)):
            yield Fault(place, doubt)


def unknown_points(sections: Mapping[str, Section | None], devices: Mapping[str, DeviceConfig]) -> Iterator[Fault]:
    for key, section in sections.items():
        for place, name in section.points_named() if section else ():
            device_id, dot, point_key = name.rpartition(".")
            meant = [device for device in devices.values() if device_id in ("", device.id)]
            known = {
                device.id * bool(dot) + dot + word
                for device in meant
                for point in (*device.points().values(), *device.family.catalogue.templates)
                for word in (point.key, point.metric.name)
            }
            if name not in known and not any(each.family.catalogue.discovered_point(point_key) for each in meant):
                advice = suggest(name, known) if meant else suggest(device_id, devices)
                yield Fault((key, place, name), f"no device has this point or metric, so it has no effect; {advice}")


def _values(value: Any, place: Place) -> Iterator[tuple[Place, Any]]:
    yield place, value
    inner = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, item in inner:
        yield from _values(item, (*place, key))


def _doubt(place: Place, value: Any, document: Document) -> str | None:
    key = next((part for part in reversed(place) if isinstance(part, str)), "")
    if value is None or (value == [] and key in _EMPTY_LIST_ALLOWS_ALL):
        if _NEEDS_A_VALUE.fullmatch(key) or place[-2:-1] == ("limits",):
            return "this has no value, so it has no effect; give it one, or delete the key"
        return None
    if not isinstance(value, str) or key in _PROSE:
        return None
    if _CURLY_QUOTES.fullmatch(value) and place not in document.expanded:
        return "the curly quotes are part of the value; type straight ones"
    if _OTHER_VARIABLE.fullmatch(value) and place not in document.expanded:
        return "this is taken as it stands; a variable is written ${NAME}"
    if " " in value and RUN_IN_SECRET.search(value):
        return "another key has run into this value; put a space after its colon, and check its indentation"
    if key == "url" and place[0] == "devices" and _is_no_port(value.strip(), document.folder):
        return "this is read as a serial port in the config's folder, where there is none; write /dev/... or tcp://HOST:PORT"
    return address_doubt(value) if key in _ADDRESSES else None


def _is_no_port(url: str, folder: Path) -> bool:
    return ":" not in url and not url.startswith(("/", ".", "~")) and not os.path.lexists(folder / url)
