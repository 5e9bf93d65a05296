"""The SNMP agent, its notifications and its MIBs."""

from exporters.snmp.exporter import SnmpExporter

__all__ = ["SnmpExporter"]
