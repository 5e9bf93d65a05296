"""What SNMP managers need beyond a MIB, made from the descriptions that the agent serves."""

from exporters.snmp.templates.librenms import export_librenms
from exporters.snmp.templates.snmp_exporter import export_snmp_exporter
from exporters.snmp.templates.snmptt import export_snmptt
from exporters.snmp.templates.zabbix import export_zabbix

TEMPLATES = {
    "librenms": export_librenms,
    "snmp-exporter": export_snmp_exporter,
    "snmptt": export_snmptt,
    "zabbix": export_zabbix,
}
