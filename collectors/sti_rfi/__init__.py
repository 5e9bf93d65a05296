"""STI Engineering RFI-148 and RFI-900 paging transmitters."""

from bridge.collector import Demo, Family
from bridge.moved import keep_old_names

from .catalogue import CATALOGUE
from .collector import StiCollector
from .settings import StiSettings
from .simulator import StiSimulator

FAMILY = Family(
    CATALOGUE,
    StiSettings,
    StiCollector,
    StiSimulator,
    Demo(
        "tx1",
        link="telnet",
        settings={"allow": ["power_setpoint", "clear_faults"]},
        options={"drift": True, "power_change_on_air": True},
        command=("power_setpoint", "100"),
    ),
    StiSettings.points,
)

keep_old_names(__name__)
