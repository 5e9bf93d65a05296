"""A scanner, written from the manual and from what real ones are known to send."""

from bridge.moved import keep_old_names

from .device import ScannerSimulator

__all__ = ["ScannerSimulator"]

keep_old_names(__name__)
