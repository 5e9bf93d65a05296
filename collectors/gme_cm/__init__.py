"""GME CM40, CM50 and CM60 mobile radios, through the AT commands of their auxiliary port."""

from bridge.collector import Demo, Family

from .catalogue import CATALOGUE
from .collector import GmeCollector, GmeSettings
from .simulator import GmeSimulator

FAMILY = Family(
    CATALOGUE,
    GmeSettings,
    GmeCollector,
    GmeSimulator,
    Demo(
        "radio1",
        "pty",
        {"track_frequency": True, "allow": ["channel", "power_limit", "send_status", "clear_emergency"]},
        command=("power_limit", "10"),
    ),
)
