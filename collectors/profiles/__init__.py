"""Devices that a YAML file describes. Nothing here is imported for a config that has none."""
