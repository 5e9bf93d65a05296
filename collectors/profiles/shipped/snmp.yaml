# An empty profile, for a device whose points stand in the config.
title: SNMP device
protocol: snmp
