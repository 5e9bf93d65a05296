"""`radiobridge export librenms`: the definition of an OS, in the folders where LibreNMS looks for its parts."""

from collections import defaultdict
from dataclasses import replace

from bridge.exporter import ExportRequest
from bridge.snmp.ber import dotted
from bridge.yaml_text import yaml_text
from exporters.snmp.mib.family_mib import modules
from exporters.snmp.mib.mib_text import export_mibs
from exporters.snmp.mib.objects import Module
from exporters.snmp.settings import root_of
from exporters.snmp.templates.librenms_sensors import STATE, Entry, qualified, sensors

OS = "radiobridge"
MADE_BY = "Made by `radiobridge export librenms`."
_NET_SNMP = ".1.3.6.1.4.1.8072.3.2."  # how snmpd's own sysObjectID starts
# The poller includes this for each sensor of a class, between reading its value and storing it.
_GAP = f"""<?php

// {MADE_BY}
// The bridge leaves out a value that it does not have. LibreNMS would store 0 for it; this makes it a gap.
if (! function_exists('radiobridge_no_reading')) {{
    function radiobridge_no_reading()
    {{
        return null;
    }}
}}

if (! is_numeric($sensor_value)) {{
    $sensor['user_func'] = 'radiobridge_no_reading';
}}
"""


def export_librenms(request: ExportRequest) -> dict[str, str]:
    bridge, *families = modules(root_of(request), request.used)
    classes: dict[str, list[Entry]] = defaultdict(list)
    for sensor_class, entry in sensors(bridge, families):
        classes[sensor_class].append(entry)
    discovery = {
        "os": {"version": f"{qualified(bridge, 'rbVersion')}.0"},
        "sensors": {name: {"data": entries} for name, entries in classes.items()},
    }
    mibs = export_mibs(replace(request, catalogues=request.used))
    return {
        f"resources/definitions/os_detection/{OS}.yaml": yaml_text(MADE_BY, _detection(bridge)),
        f"resources/definitions/os_discovery/{OS}.yaml": yaml_text(MADE_BY, {"modules": discovery}),
        **{f"mibs/{OS}/{name.removesuffix('.txt')}": text for name, text in mibs.items()},
        **{f"includes/polling/sensors/{name}/{OS}.inc.php": _GAP for name in classes if name != STATE},
    }


def _detection(bridge: Module) -> Entry:
    version = {"oid": f".{dotted(bridge.object['rbVersion'].oid)}.0", "op": "regex", "value": '/^"?[0-9]/'}
    return {
        "os": OS,
        "text": OS,
        "type": "wireless",
        "mib_dir": OS,
        "over": [{"graph": f"device_{name}", "text": name.capitalize()} for name in ("temperature", "voltage")],
        # ENTITY-SENSOR-MIB would give many of the sensors a second time, with guessed limits.
        "bad_entity_sensor_regex": ["/^/"],
        "discovery": [
            {"sysObjectID": f".{dotted(bridge.oid)}", "sysDescr": OS},  # others use the placeholder number too
            {"sysObjectID": _NET_SNMP, "snmpget": version},  # behind snmpd's `proxy` line
        ],
    }
