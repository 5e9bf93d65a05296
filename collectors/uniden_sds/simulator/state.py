"""What the simulated scanner has in its memory, and what it is doing."""

from dataclasses import dataclass, field

from bridge.moved import keep_old_names

NONE = 4294967295


@dataclass
class Site:
    name: str
    number: int
    control_hertz: int
    signal: int = 90
    quality: int = 98


@dataclass
class System:
    name: str
    type: str = "Conventional"
    sites: list[Site] = field(default_factory=list)


@dataclass
class Favorites:
    name: str
    index: int
    systems: list[System]
    monitored: bool = True


def _lists() -> list[Favorites]:
    sites = [
        Site("North Simulcast", 1, 851_012_500),
        Site("South Simulcast", 2, 852_012_500, 64, 91),
        Site("Lookout Ridge", 17, 853_012_500, 38, 72),
    ]
    state = System("State Interop", "P25 Trunk", [Site("Capitol", 5, 770_106_250)])
    return [
        Favorites("Full Database", NONE, [*(System(f"County {number}") for number in range(1, 120)), state]),
        Favorites("Search with Scan", 4261412864, [], monitored=False),
        Favorites("Home", 0, [System("County P25", "P25 Trunk", sites), System("County VHF")]),
    ]


TALKGROUPS = {"1201": "Fire Dispatch", "1202": "Fireground 2", "1305": "Medic Dispatch"}


@dataclass
class Call:
    talkgroup: str
    unit: str
    until: float
    emergency: bool = False


@dataclass
class State:
    lists: list[Favorites] = field(default_factory=_lists)
    counter: int = 0  # DB_Counter
    first_index: int = 100  # every index moves when the database is loaded again
    screen: str = "trunk_scan"
    talkgroup: str = "1201"  # the one on the screen, or empty
    hertz: int = 0  # on screens other than the trunked one
    call: Call | None = None
    holds: set[str] = field(default_factory=set)  # SYS, DEPT, SITE and CHANNEL
    avoids: dict[str, str] = field(default_factory=dict)
    standby: bool = False  # on the weather screen: silent until an alert
    alert: bool = False
    popup: str = ""
    buttons: dict[str, str] = field(default_factory=dict)  # the popup's, by key code
    empty: bool = False  # there is nothing to scan
    in_full_database: bool = False
    locked: bool = False  # it answers nothing until it restarts
    volume: int = 8
    squelch: int = 3
    recording: bool = False
    recording_error: str = ""
    battery: float = 3.1
    analysis: str = ""
    analysed: tuple[System, Site] | None = None
    paused: bool = False

    def show(self, screen: str, hertz: int = 0) -> None:
        self.screen, self.hertz, self.call, self.analysis = screen, hertz, None, ""
        self.standby = self.alert = self.in_full_database = False
        if self.buttons:
            self.popup, self.buttons = "", {}
        self.holds.clear()

    def indexed(self) -> list[tuple[int, Favorites, System, Site | None]]:
        """Each system and each site, with its index."""
        entries = [
            (favorites, system, site)
            for favorites in reversed(self.lists)
            for system in favorites.systems
            for site in (None, *system.sites)
        ]
        return [(self.first_index + 3 * place, *entry) for place, entry in enumerate(entries)]

    def talkgroup_index(self, talkgroup: str) -> int:
        return self.first_index + 1000 + list(TALKGROUPS).index(talkgroup) if talkgroup in TALKGROUPS else NONE


keep_old_names(__name__)
