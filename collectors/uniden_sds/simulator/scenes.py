"""What can happen to the simulated scanner."""

import math
from typing import Literal

from bridge.simulation.simulator import Simulator, scene

from .options import Options
from .state import Call, Site, State, System


class Scenes(Simulator[Options]):
    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self.state = State()
        self.push_seconds = 0.0
        self._next_delay = 0.0
        self._page_to_lose = 0
        self._cut_next = False

    @scene
    def call(self, talkgroup: str = "1201", unit: str = "", seconds: float = 0) -> None:
        """A call begins. With no seconds, it lasts until `end_call`."""
        self.state.call = Call(talkgroup, unit, self.clock() + seconds if seconds else math.inf)
        self.state.talkgroup = talkgroup

    @scene
    def unit(self, unit: str) -> None:
        """The unit ID of the call is decoded, or another unit answers."""
        if self.state.call:
            self.state.call.unit = unit

    @scene
    def emergency(self, talkgroup: str = "1201", unit: str = "7001") -> None:
        """An emergency call begins. Only the activity log tells it from another."""
        self.state.call = Call(talkgroup, unit, math.inf, emergency=True)
        self.state.talkgroup = talkgroup

    @scene
    def end_call(self) -> None:
        """The call ends."""
        self.state.call = None

    @scene
    def scan(self) -> None:
        """Someone returns it to scanning the trunked system, which ends an alert or an analysis."""
        self.state.show("trunk_scan")
        self.state.empty = False

    @scene
    def conventional(self) -> None:
        """It scans a conventional channel."""
        self.state.show("conventional_scan", 154_430_000)

    @scene
    def search(self, megahertz: float = 155.16) -> None:
        """It is in quick search."""
        self.state.show("quick_search", round(megahertz * 1e6))

    @scene
    def close_call(self, megahertz: float = 462.675) -> None:
        """Close Call finds a transmitter nearby."""
        self.state.show("close_call", round(megahertz * 1e6))
        self.call()

    @scene
    def tone_out(self) -> None:
        """It waits for a fire tone-out; `call` then sounds one."""
        self.state.show("tone_out", 154_430_000)

    @scene
    def weather(self) -> None:
        """It plays the weather channel, with no alert."""
        self.state.show("wx_alert", 162_400_000)

    @scene
    def weather_standby(self) -> None:
        """It waits in silence for a weather alert."""
        self.weather()
        self.state.standby = True

    @scene
    def weather_alert(self) -> None:
        """A weather alert takes over the screen, until `scan`."""
        self.weather_standby()
        self.state.alert = True

    @scene
    def waterfall(self) -> None:
        """It shows the waterfall, with its speaker on."""
        self.state.show("waterfall")

    @scene
    def hold(self, what: Literal["channel", "department", "site", "system"] = "channel") -> None:
        """Someone holds on the channel, the department, the site or the system."""
        self.state.holds.add({"channel": "CHANNEL", "department": "DEPT", "site": "SITE", "system": "SYS"}[what])

    @scene
    def nothing_to_scan(self) -> None:
        """Every list is switched off, until `scan`."""
        self.scan()
        self.state.empty = True

    @scene
    def open_squelch(self) -> None:
        """Someone turns the squelch to 0, and it stops on the noise of a conventional channel."""
        self.conventional()
        self.state.squelch = 0

    @scene
    def analysis(self) -> None:
        """Someone starts the activity log of South Simulcast from the keypad."""
        system = self.state.lists[-1].systems[0]
        self.state.show("analyze")
        self.state.analysis, self.state.analysed = "ACTIVITY_LOG", (system, system.sites[1])

    @scene
    def full_database(self) -> None:
        """The scan reaches Capitol, which is only in the Full Database."""
        self.scan()
        self.state.in_full_database = True

    @scene
    def menu(self) -> None:
        """Someone opens the menu."""
        self.state.show("menu_selection")

    @scene
    def popup(self, text: str = "") -> None:
        """A popup shows this text; with none, it goes."""
        self.state.popup, self.state.buttons = text, {}

    @scene
    def dialog(self, text: str = "Battery Low", answers: Literal["ok", "yes_no", "choice"] = "ok") -> None:
        """A popup waits for a key."""
        buttons = {"ok": {"E": "OK"}, "yes_no": {"E": "Yes", ".": "No"}, "choice": {"E": "Keep", ".": "Erase"}}
        self.state.popup, self.state.buttons = text, buttons[answers]

    @scene
    def battery(self, volts: float) -> None:
        """A handheld's battery has this voltage."""
        self.state.battery = volts

    @scene
    def site_signal(self, name: str, signal: int, quality: int) -> None:
        """A site fades or recovers."""
        sites = [site for *_, site in self.state.indexed() if site and site.name == name]
        if not sites:
            raise ValueError("there is no such site")
        for site in sites:
            site.signal, site.quality = signal, quality

    @scene
    def add_site(self, system: str, site: str) -> None:
        """Someone adds a site to the favorites list, in a system of its own, and every index moves."""
        self.state.lists[-1].systems.append(System(system, "P25 Trunk", [Site(site, 9, 856_012_500, 55, 80)]))
        self.state.counter = (self.state.counter + 1) % 65536
        self.state.first_index += 3
        self.scan()

    @scene
    def stop_pushes(self) -> None:
        """Pushes stop without a word."""
        self.push_seconds = 0

    @scene
    def lose_page(self, number: int) -> None:
        """The next page with this number is lost."""
        self._page_to_lose = number

    @scene
    def cut_off(self) -> None:
        """The next screen is cut off halfway."""
        self._cut_next = True

    @scene
    def slow(self, seconds: float = 4) -> None:
        """The next request takes this long, and the rest wait behind it."""
        self._next_delay = seconds

    @scene
    def recording_error(self, code: str = "") -> None:
        """Recording fails with this code, from 0001 to 0004; with none, it works again."""
        self.state.recording_error = code

    @scene
    def reboot(self) -> None:
        """It restarts: pushes and the analysis end, and the database is loaded anew with its counter at 0."""
        self.scan()
        self.stop_pushes()
        self.state.counter, self.state.recording, self.state.locked = 0, False, False
        self.state.first_index += 3
