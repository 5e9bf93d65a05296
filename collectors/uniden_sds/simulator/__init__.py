"""A scanner, written from the manual and from what real ones are known to send."""

from .scanner import ScannerSimulator

__all__ = ["ScannerSimulator"]
