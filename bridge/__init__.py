"""The core of radiobridge. It knows no device family and no exporter: both are found through entry points."""

from importlib.metadata import version

__version__ = version("radiobridge")
