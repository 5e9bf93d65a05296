"""The config file: reading it, checking it, and the field types that plugins build their settings from."""
