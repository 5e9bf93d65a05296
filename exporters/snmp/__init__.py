"""The SNMP agent, its notifications and its MIBs."""

from bridge.moved import keep_old_names
from exporters.snmp.exporter import SnmpExporter

__all__ = ["SnmpExporter"]

keep_old_names(__name__)
