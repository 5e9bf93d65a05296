"""The E.F. Johnson 9800 mobile radio, on its external serial control bus."""

from bridge.collector import Demo, Family

from .catalogue import CATALOGUE
from .collector import JohnsonCollector
from .settings import JohnsonSettings
from .simulator import JohnsonSimulator

FAMILY = Family(
    CATALOGUE,
    JohnsonSettings,
    JohnsonCollector,
    JohnsonSimulator,
    Demo(
        "mobile",
        link="pty",
        settings={"opcodes": "stand_in", "allow": ["scan_type", "group_id", "release_group_id"]},
        options={"opcodes": "stand_in"},
        command=("group_id", "12"),
    ),
)
