"""What the SNMP agent and the reading of SNMP devices share: messages to and from bytes, and credentials."""
