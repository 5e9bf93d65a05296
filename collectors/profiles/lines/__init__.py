"""Reads a device that speaks in lines of text, asked or unasked."""
