"""A CM40, CM50 or CM60 as its AT command manual describes it, with an option wherever the manual is silent."""

from bridge.moved import keep_old_names

from .device import GmeSimulator

__all__ = ["GmeSimulator"]

keep_old_names(__name__)
