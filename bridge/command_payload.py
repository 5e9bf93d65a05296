"""Reads a command as MQTT or HTTP brings it. Whether the value suits the control is for the gate to say.

100        "100"        {"value": 100, "id": "a1", "expires": "2026-01-31T12:00:00Z"}
"""

import json
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from bridge.errors import suggest
from bridge.times import parse_time

MAX_PAYLOAD = 4096
MAX_ID = 128
_KEYS = ("value", "id", "expires")


class Request(NamedTuple):
    value: object = None
    id: str | None = None
    expires: float | None = None
    fault: str = ""  # why it must be refused
    more: Mapping[str, str] = MappingProxyType({})


def read_request(payload: bytes | None, more: tuple[str, ...] = ()) -> Request:
    """Never raises. None stands for a payload that was too large to keep. `more` are further keys, which take text."""
    if payload is None or len(payload) > MAX_PAYLOAD:
        return Request(fault=f"the payload is larger than {MAX_PAYLOAD // 1024} KiB")
    try:
        text = payload.decode("utf-8-sig")
    except UnicodeDecodeError:
        return Request(fault="the payload is not UTF-8 text")
    if not text.lstrip().startswith(("{", "[", '"')):
        return Request(text)  # as text, so that a unit ID such as 1E3 or 007 stays what it is
    try:
        given = json.loads(text, object_pairs_hook=_without_repeats)
        json.dumps(given, ensure_ascii=False).encode()  # JSON can spell half of a surrogate pair, which is no text
    except (json.JSONDecodeError, UnicodeError, RecursionError):
        return Request(text, fault="the payload is not valid JSON")
    except ValueError as error:
        return Request(text, fault=str(error))
    return _json_form(given, more) if isinstance(given, dict) else Request(given)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        raise ValueError("the JSON gives a key twice")
    return fields


def _json_form(given: dict[str, Any], more: tuple[str, ...]) -> Request:
    value, command_id, expires = map(given.get, _KEYS)
    if command_id is not None:
        valid = type(command_id) in (str, int)
        command_id = str(command_id)
        if not (valid and 0 < len(command_id) <= MAX_ID and command_id.isprintable()):
            return Request(value, fault=f"id must be text of 1 to {MAX_ID} printable characters")
    # A misspelt `expires` must not let a late command through.
    if unknown := [key for key in given if key not in _KEYS + more]:
        hint = suggest(unknown[0], _KEYS + more)
        return Request(value, command_id, fault=f"unknown key {unknown[0][:32]!r}; {hint}")
    texts = {key: given[key] for key in more if key in given}
    for key, text in texts.items():
        if not (isinstance(text, str) and len(text) <= 2 * MAX_ID and text.isprintable()):
            return Request(value, command_id, fault=f"{key} must be a short text")
    try:
        return Request(value, command_id, None if expires is None else parse_time(str(expires)), more=texts)
    except ValueError as error:
        return Request(value, command_id, fault=f"expires: {error}")
