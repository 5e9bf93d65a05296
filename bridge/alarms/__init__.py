"""The one alarm state that every exporter shows."""
