"""Simulated devices on real links. Each family brings the device; this brings the wire."""
