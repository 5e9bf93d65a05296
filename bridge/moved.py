"""Keeps the import paths of released code that has moved. Nothing is imported until its old path is asked for.

An old path gives the very module or object that the new one does, so that a plug-in can subclass or patch either.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# From `module` to that module's new path, and from `module:name` to the module that now has the name.
# A name needs no line while its old module still imports it.
MOVED = {
    "bridge.config.load:explain": "bridge.config.fields",
    "bridge.journal.journal:AGE_CHECK_SECONDS": "bridge.journal.ageing",
    "bridge.journal.journal:EPOCHS_KEPT": "bridge.journal.epochs",
    "collectors.cimarron_c25.simulator:Options": "collectors.cimarron_c25.simulator.options",
    "collectors.gme_cm.simulator.commands": "collectors.gme_cm.simulator.device",
    "collectors.gme_cm.simulator.radio": "collectors.gme_cm.simulator.state",
    "collectors.johnson_9800.simulator:Byte": "collectors.johnson_9800.simulator.device",
    "collectors.johnson_9800.simulator:Content": "collectors.johnson_9800.simulator.device",
    "collectors.johnson_9800.simulator:JohnsonOptions": "collectors.johnson_9800.simulator.options",
    "collectors.johnson_9800.simulator:MARK_SECONDS": "collectors.johnson_9800.simulator.device",
    "collectors.johnson_9800.simulator:Priority": "collectors.johnson_9800.simulator.device",
    "collectors.sti_rfi.simulated_commands": "collectors.sti_rfi.simulator.commands",
    "collectors.sti_rfi.simulated_options": "collectors.sti_rfi.simulator.options",
    "collectors.sti_rfi.simulated_tables": "collectors.sti_rfi.simulator.tables",
    "collectors.sti_rfi.simulated_transmitter": "collectors.sti_rfi.simulator.state",
    "collectors.uniden_sds.simulator.scanner": "collectors.uniden_sds.simulator.device",
    "collectors.uniden_sds.simulator.state:Options": "collectors.uniden_sds.simulator.options",
    "exporters.mqtt.command_payload": "bridge.command_payload",
    "exporters.mqtt.commands": "exporters.mqtt.site.commands",
    "exporters.mqtt.connection": "exporters.mqtt.client.connection",
    "exporters.mqtt.device_topics": "exporters.mqtt.site.device_topics",
    "exporters.mqtt.diagnosis": "exporters.mqtt.client.diagnosis",
    "exporters.mqtt.discovery": "exporters.mqtt.home_assistant.discovery",
    "exporters.mqtt.entities": "exporters.mqtt.home_assistant.entities",
    "exporters.mqtt.events": "exporters.mqtt.site.events",
    "exporters.mqtt.hub.exporter:BANISHED_SECONDS": "exporters.mqtt.hub.hearing",
    "exporters.mqtt.hub.exporter:JOINING_AT_ONCE": "exporters.mqtt.hub.hearing",
    "exporters.mqtt.hub.site:RESEND_SECONDS": "exporters.mqtt.hub.asking",
    "exporters.mqtt.ledger": "exporters.mqtt.client.ledger",
    "exporters.mqtt.outbox": "exporters.mqtt.client.outbox",
    "exporters.mqtt.retain_check": "exporters.mqtt.client.retain_check",
    "exporters.mqtt.session": "exporters.mqtt.client.session",
    "exporters.mqtt.to_hubs": "exporters.mqtt.site.to_hubs",
    "exporters.snmp.agent": "exporters.snmp.requests.agent",
    "exporters.snmp.ber": "bridge.snmp.ber",
    "exporters.snmp.bridge_mib": "exporters.snmp.mib.bridge_mib",
    "exporters.snmp.carriers": "exporters.snmp.notify.carriers",
    "exporters.snmp.entities": "exporters.snmp.view.entities",
    "exporters.snmp.family_mib": "exporters.snmp.mib.family_mib",
    "exporters.snmp.fast": "exporters.snmp.wire.fast",
    "exporters.snmp.listener": "exporters.snmp.wire.listener",
    "exporters.snmp.messages": "bridge.snmp.messages",
    "exporters.snmp.mib_text": "exporters.snmp.mib.mib_text",
    "exporters.snmp.notifications": "exporters.snmp.notify.notifications",
    "exporters.snmp.objects": "exporters.snmp.mib.objects",
    "exporters.snmp.objects:DEFAULT_ROOT": "exporters.snmp.settings",
    "exporters.snmp.objects:ENTERPRISES": "exporters.snmp.settings",
    "exporters.snmp.objects:EXAMPLE_ENTERPRISE": "exporters.snmp.settings",
    "exporters.snmp.plain": "bridge.snmp.plain",
    "exporters.snmp.read_ahead": "exporters.snmp.requests.read_ahead",
    "exporters.snmp.reads": "exporters.snmp.requests.reads",
    "exporters.snmp.sender": "exporters.snmp.notify.sender",
    "exporters.snmp.sender:LOOKUP_SECONDS": "exporters.snmp.notify.route",
    "exporters.snmp.standard": "exporters.snmp.view.standard",
    "exporters.snmp.syntax": "exporters.snmp.mib.syntax",
    "exporters.snmp.tables": "exporters.snmp.view.tables",
    "exporters.snmp.tree": "exporters.snmp.view.tree",
    "exporters.snmp.v3": "exporters.snmp.requests.v3",
    "exporters.snmp.v3_carriers": "exporters.snmp.notify.v3_carriers",
    "exporters.snmp.wire.ber": "bridge.snmp.ber",
    "exporters.snmp.wire.messages": "bridge.snmp.messages",
    "exporters.snmp.wire.plain": "bridge.snmp.plain",
    "exporters.snmp.writes": "exporters.snmp.requests.writes",
    "exporters.web.exporter:MAX_FIND": "bridge.questions",
    "exporters.web.views:EVENT_KINDS": "bridge.journal.query",
}


def keep_old_names(module: str) -> None:
    """A module or package calls this with its `__name__` if names or modules have moved out of it."""

    def find(name: str) -> Any:
        if home := MOVED.get(f"{module}:{name}"):
            return getattr(import_module(home), name)
        if f"{module}.{name}" in MOVED:
            return import_module(f"{module}.{name}")
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    vars(sys.modules[module])["__getattr__"] = find


class _OldPaths:
    """A finder and a loader, for `sys.meta_path`."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own empty module will do, as it is replaced."""

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        sys.modules[old] = import_module(MOVED[old])  # an import gives whatever stands here afterwards
        if any(path.startswith(f"{old}:") for path in MOVED):
            keep_old_names(old)


sys.meta_path.append(_OldPaths())
