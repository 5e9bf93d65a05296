"""A Johnson 9800 as its manual describes it, with an option wherever the manual is silent."""

from bridge.moved import keep_old_names

from .device import JohnsonSimulator

__all__ = ["JohnsonSimulator"]

keep_old_names(__name__)
