"""Reads an agent by SNMP v1, v2c or v3."""
