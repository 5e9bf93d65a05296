"""A CM40, CM50 or CM60 as its AT command manual describes it, with an option wherever the manual is silent."""

from .commands import GmeSimulator

__all__ = ["GmeSimulator"]
