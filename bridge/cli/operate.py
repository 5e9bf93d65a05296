"""The commands that act on a running bridge: `alarms`, `ack`, `shelve`, `maintenance`, `set` and `reload`."""

import itertools
import json
import sys
from pathlib import Path
from typing import Any

from bridge.cli.local_socket import ask
from bridge.cli.showing import show_table, show_time
from bridge.errors import BridgeError
from bridge.logs import printable
from bridge.times import parse_time
from bridge.vocabulary import bridge_of


def list_alarms(config: Path, *, as_json: bool) -> None:
    maintenance, shelves, *parts = ask(config, "alarms")
    alarms = list(itertools.chain(*parts))
    if as_json:
        print(json.dumps(alarms, indent=2))
        return
    rows = [(a["device"], a["alarm_id"], a["severity"], _local(a["since"]), _in_words(a)) for a in alarms]
    print(show_table(("DEVICE", "ALARM ID", "SEVERITY", "SINCE", ""), rows) if rows else "No alarm is active.")
    for device_id, alarm_id, until in shelves:
        print(printable(f"{alarm_id} on {device_id} is not active, and is shelved until {_local(until)}."))
    for device_id, until in maintenance.items():
        print(f"{_subject(device_id)} is under maintenance until {_local(until)}.")


def _in_words(alarm: dict[str, Any]) -> str:
    remarks = [
        alarm["count"] > 1 and f"{alarm['count']} times",
        alarm["count"] > 1 and "last" in alarm and f"last at {_local(alarm['last'])}",
        "channel" in alarm and f"on channel {alarm['channel']}",
        alarm["acknowledged"] and "acknowledged",
        "shelved_until" in alarm and f"silenced until {_local(alarm['shelved_until'])}",
    ]
    said = ", ".join(remark for remark in remarks if remark)
    return f"{alarm['text']} [{said}]" if said else str(alarm["text"])


def acknowledge(config: Path, device_id: str, alarm_id: str | None) -> None:
    alarms = _command(config, device_id, "acknowledge", alarm_id)["alarms"]
    for alarm in alarms:
        print(printable(f"Acknowledged on {device_id}: {alarm}"))
    if not alarms:
        print(f"{device_id} had nothing to acknowledge.")


def shelve(config: Path, device_id: str, alarm_id: str, duration: str) -> None:
    result = _command(config, device_id, "shelve", f"{alarm_id} {duration.replace(' ', '')}")
    _mention_unit(duration)
    until = result["value"]
    print(f"{alarm_id} on {device_id} is {f'shelved until {_local(until)}' if until else 'no longer shelved'}.")
    _mention_site(result)


def maintain(config: Path, device_id: str, duration: str) -> None:
    result = _command(config, device_id, "maintenance", duration)
    _mention_unit(duration)
    if not (until := result["value"]):
        print(f"{_subject(device_id)} is no longer under maintenance.")
    elif result["only_on_hub"]:
        print(f"The site cannot be reached, so only the hub's own alarms about it are shelved, until {_local(until)}.")
    else:
        print(f"{_subject(device_id)} is under maintenance until {_local(until)}. Units' calls still raise alarms.")
    if device_id != bridge_of(device_id):
        _mention_site(result)


def _mention_unit(duration: str) -> None:
    if duration.isdigit() and int(duration):
        print(f"A time with no unit is in seconds. For hours, write {duration}h.", file=sys.stderr)


def _mention_site(result: dict[str, Any]) -> None:
    if until := result["site_maintenance"]:
        print(f"Its whole site is under maintenance until {_local(until)}.")


def set_control(config: Path, device_id: str, control: str, value: str | None) -> None:
    read_back = _command(config, device_id, control, value)["value"]
    print(printable(f"{device_id}: ok" + ("" if read_back is None else f": {control} is {json.dumps(read_back)}")))


def reload_bridge(config: Path) -> None:
    [warnings] = ask(config, "reload", path=str(config.absolute()))
    print(*warnings, f"The running bridge has taken {config}.", sep="\n")


def _command(config: Path, device_id: str, control: str, value: str | None) -> Any:
    [result] = ask(config, "command", device=device_id.lower(), control=control.lower(), value=value)
    if result["status"] != "ok":
        raise BridgeError(printable(f"{device_id}: {result['status']}: {result['error']}"))
    return result


def _subject(device_id: str) -> str:
    return "The whole site" if device_id == "bridge" else device_id


def _local(moment: str) -> str:
    return show_time(parse_time(moment))
