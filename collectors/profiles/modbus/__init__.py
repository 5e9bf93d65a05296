"""Reads a unit by Modbus RTU or Modbus TCP."""
