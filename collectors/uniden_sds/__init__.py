"""Uniden SDS100 and SDS200 scanners, and the BCD436HP and BCD536HP, which speak the same."""

from bridge.collector import Demo, Family

from .catalogue import CATALOGUE
from .collector import ScannerCollector
from .settings import ScannerSettings, configured_points
from .simulator import ScannerSimulator

FAMILY = Family(
    CATALOGUE,
    ScannerSettings,
    ScannerCollector,
    ScannerSimulator,
    Demo(
        "scanner",
        "udp",
        {"talkgroups": ["1201", "1202", "1305"], "allow": ["volume", "hold"]},
        command=("volume", "12"),
    ),
    configured_points,
)
