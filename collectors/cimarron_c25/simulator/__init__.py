"""A C25 as its manual describes it, with an option wherever the manual is silent."""

from bridge.moved import keep_old_names

from .device import C25Simulator

__all__ = ["C25Simulator"]

keep_old_names(__name__)
