"""An RFI-148 or RFI-900 as its manual describes it, with an option wherever the manual is silent."""

from .device import StiSimulator

__all__ = ["StiSimulator"]
