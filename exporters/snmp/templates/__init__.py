"""What Zabbix and snmp_exporter need in place of a MIB, made from the descriptions that the agent serves."""

from exporters.snmp.templates.snmp_exporter import export_snmp_exporter
from exporters.snmp.templates.zabbix import export_zabbix

TEMPLATES = {"snmp-exporter": export_snmp_exporter, "zabbix": export_zabbix}
