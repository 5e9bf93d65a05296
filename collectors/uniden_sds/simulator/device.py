"""The simulated scanner's commands, what it sends unasked, and what can happen to it."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import ClassVar

from bridge.lines import LineDecoder
from bridge.simulation.simulator import Simulator, scene

from . import documents
from .documents import document, element
from .options import Options
from .state import NONE, TALKGROUPS, Call, Site, State, System

_REPORT_SECONDS = {"SYSTEM_STATUS": math.inf, "CURRENT_ACTIVITY": 0.2, "LCN_MONITOR": 1, "ACTIVITY_LOG": 0.1}
_READS = ("MDL", "VER", "GSI", "PSI", "GLT")
_QUICK_KEYS = ("FQK", "SQK", "DQK")


class _Invalid(Exception):
    """The scanner cannot do that, or not now."""


class ScannerSimulator(Simulator[Options]):
    options_model = Options
    story: ClassVar[Mapping[int, str]] = {
        3: "call 1201 7001 4",
        10: "call 1305 7214 2",
        16: "call 1202 7033 5",
        24: "call 1201 7002 3",
        31: "weather_alert",
        43: "scan",
        48: "call 1305 7215 4",
    }

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self.state = State()
        self.writes: deque[str] = deque(maxlen=1000)
        self.quick_keys: dict[tuple[int, ...], list[str]] = {
            parents: list("021" + "0" * 97) for parents in ((), (1,), (1, 1), (1, 2))
        }
        self.push_seconds = 0.0
        self._lines = LineDecoder()
        self._requests: deque[str] = deque(maxlen=64)
        self._busy_until = self._next_push = self._pushes_end = self._next_report = self._next_delay = 0.0
        self._toggles: deque[tuple[float, str]] = deque(maxlen=64)
        self._received = self._sent = self._page_to_lose = 0
        self._cut_next = False
        self._recording_error = ""
        self._commands: dict[str, Callable[..., str | None]] = {
            "MDL": partial(str, f"MDL,{options.model}"),
            "VER": partial(str, f"VER,Version {options.firmware}"),
            "GSI": partial(self._info, "GSI"),
            "VOL": partial(self._level, "VOL", "volume", 29),
            "SQL": partial(self._level, "SQL", "squelch", 19),
            "NXT": partial(self._step, 1),
            "PRV": partial(self._step, -1),
            "FQK": partial(self._keys, "FQK"),
            "SQK": partial(self._keys, "SQK"),
            "DQK": partial(self._keys, "DQK"),
            "PSI": self._push,
            "GLT": self._list,
            "AST": self._analyse,
            "APR": self._pause,
            "JPM": self._jump,
            "HLD": self._hold,
            "AVD": self._avoid,
            "QSH": self._tune,
            "URC": self._record,
        }

    def receive(self, data: bytes) -> None:
        for line in self._lines.feed(data):
            self._received += 1
            if not self._lost(self._received):
                self._requests.append(line.decode("latin-1"))
        self._work()

    def tick(self) -> None:
        self._work()
        now, state = self.clock(), self.state
        if now < self._busy_until:
            return
        if self.push_seconds and self._next_push <= now < self._pushes_end:
            self._next_push = now + self.push_seconds - 0.05  # ticks are 0.1 s apart
            self._say(self._info("PSI"))
        if state.analysis and not state.paused and now >= self._next_report:
            self._next_report = now + _REPORT_SECONDS[state.analysis] - 0.05
            if state.analysis == "ACTIVITY_LOG":
                self._say(documents.log_line(state))
            elif state.analysis != "SYSTEM_STATUS":
                self._pages("AST,<XML>", "AST", documents.channel_rows(state), always_footer=False)

    # Scenes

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
        self._show("trunk_scan")

    @scene
    def conventional(self) -> None:
        """It scans a conventional channel."""
        self._show("conventional_scan", 154_430_000)

    @scene
    def search(self, megahertz: float = 155.16) -> None:
        """It is in quick search."""
        self._show("quick_search", round(megahertz * 1e6))

    @scene
    def close_call(self, megahertz: float = 462.675) -> None:
        """Close Call finds a transmitter nearby."""
        self._show("close_call", round(megahertz * 1e6))
        self.call()

    @scene
    def tone_out(self) -> None:
        """It waits for a fire tone-out; `call` then sounds one."""
        self._show("tone_out", 154_430_000)

    @scene
    def weather(self) -> None:
        """It plays the weather channel, with no alert."""
        self._show("wx_alert", 162_400_000)

    @scene
    def weather_alert(self) -> None:
        """A weather alert takes over the screen, until `scan`."""
        self.weather()
        self.state.alert = True

    @scene
    def menu(self) -> None:
        """Someone opens the menu."""
        self._show("menu_selection")

    @scene
    def popup(self, text: str = "") -> None:
        """A popup shows this text; with none, it goes."""
        self.state.popup = text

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
        self._recording_error = code

    @scene
    def reboot(self) -> None:
        """It restarts: pushes and the analysis end, and the database is loaded anew with its counter at 0."""
        self.scan()
        self.stop_pushes()
        self.state.counter, self.state.recording = 0, False
        self.state.first_index += 3

    def _show(self, screen: str, hertz: int = 0) -> None:
        state = self.state
        state.screen, state.hertz, state.call, state.alert, state.analysis = screen, hertz, None, False, ""
        state.holds.clear()

    # The wire

    def _lost(self, count: int) -> bool:
        return bool(self.options.lose_every) and count % self.options.lose_every == 0

    def _say(self, text: str) -> None:
        self._sent += 1
        if not self._lost(self._sent):
            self.send(text.encode() + b"\r")

    def _work(self) -> None:
        now, state = self.clock(), self.state
        if state.call and now >= state.call.until:
            state.call = None
        if self._requests and self._next_delay:
            self._busy_until, self._next_delay = now + self._next_delay, 0
        while now >= self._busy_until:
            while self._toggles and self._toggles[0][0] <= self.clock():
                state.holds ^= {self._toggles.popleft()[1]}
            if not self._requests:
                return
            self._answer(self._requests.popleft())

    def _answer(self, line: str) -> None:
        command, *fields = line.split(",")
        if command not in _READS and len(fields) > (2 if command in _QUICK_KEYS else 0):
            self.writes.append(line)
        if command not in self._commands:
            self._say("ERR")
            return
        try:
            reply = self._commands[command](*fields)
        except (_Invalid, TypeError, ValueError):  # also the wrong number of fields, or text for a number
            reply = {"ng": f"{command},NG", "err": f"{command},ERR", "bare": "ERR", "silent": ""}[self.options.errors]
        if reply != "":
            self._say(reply or f"{command},OK")

    def _info(self, command: str) -> str:
        text = documents.scanner_info(command, self.state, self.options)
        cut, self._cut_next = self._cut_next, False
        return text[: len(text) // 2] if cut else text

    def _pages(self, header: str, root: str, rows: list[str], *, always_footer: bool = True) -> None:
        size = self.options.page_rows
        count = max(1, math.ceil(len(rows) / size))
        for number in range(1, count + 1):
            footer = [element("Footer", No=number, EOT=int(number == count))] if always_footer or count > 1 else []
            if number == self._page_to_lose:
                self._page_to_lose = 0
            else:
                self._say(document(header, root, rows[(number - 1) * size : number * size] + footer))

    # Commands. Each returns its reply: None for `CMD,OK`, or nothing if it has sent its own.

    def _push(self, milliseconds: str) -> None:
        if not self.options.pushes:
            raise _Invalid
        self.push_seconds, self._pushes_end = int(milliseconds) / 1000, self.clock() + self.options.push_lifetime

    def _list(self, kind: str, parent: str = "") -> str:
        entries = self.state.indexed()
        if kind == "FL":
            monitor = {True: "On", False: "Off"}
            rows = [element("FL", Index=f.index, Name=f.name, Monitor=monitor[f.monitored]) for f in self.state.lists]
        elif kind == "SYS":
            rows = [
                element("SYS", Index=index, Name=system.name, Avoid="Off", Type=system.type)
                for index, favorites, system, site in entries
                if favorites.index == int(parent) and not site
            ]
        elif kind == "SITE":
            wanted = next((system for index, _, system, site in entries if index == int(parent) and not site), None)
            rows = [
                element("SITE", Index=index, Name=site.name, Avoid="Off")
                for index, _, system, site in entries
                if site and system is wanted
            ]
        else:
            raise _Invalid
        self._pages("GLT,<XML>,", "GLT", rows)
        return ""

    def _analyse(self, analysis: str, index: str) -> str | None:
        state = self.state
        found = [(system, site) for at, _, system, site in state.indexed() if site and at == int(index)]
        if analysis not in _REPORT_SECONDS or not found or not state.screen.endswith("_scan"):
            raise _Invalid
        state.screen = "analyze_system_status" if analysis == "SYSTEM_STATUS" else "analyze"
        state.analysis, state.analysed, state.paused, self._next_report = analysis, found[0], False, 0
        return None if analysis == "SYSTEM_STATUS" else ""

    def _pause(self, analysis: str) -> None:
        if analysis != self.state.analysis:
            raise _Invalid
        self.state.paused = not self.state.paused

    def _jump(self, mode: str, index: str) -> None:
        if mode != "SCN_MODE" or int(index) != NONE:
            raise _Invalid
        self.scan()

    def _level(self, command: str, name: str, highest: int, level: str | None = None) -> str | None:
        if level is None:
            return f"{command},{getattr(self.state, name)}"
        if not 0 <= int(level) <= (15 if self.options.handheld else highest):
            raise _Invalid
        setattr(self.state, name, int(level))
        return command if self.options.terse else None

    def _check_channel(self, *target: str) -> None:
        state = self.state
        index = state.talkgroup_index(state.talkgroup)
        searched = ("STGID", state.talkgroup, str(state.first_index + 3))
        on_screen = {
            "trunk_scan": searched if index == NONE else ("TGID", str(index), ""),
            "conventional_scan": ("CFREQ", str(state.first_index + 1100), ""),
            "quick_search": ("QS_FREQ", str(state.hertz // 100), ""),
            "close_call": ("CC", "", ""),
            "tone_out": ("FTO", "1", ""),
            "wx_alert": ("WX", "1", ""),
        }
        if target != on_screen.get(state.screen):
            raise _Invalid

    def _hold(self, keyword: str, first: str, second: str) -> None:
        if keyword not in ("SYS", "DEPT", "SITE"):
            self._check_channel(keyword, first, second)
            keyword = "CHANNEL"
        self._toggles.append((self.clock() + self.options.hold_delay, keyword))

    def _step(self, direction: int, keyword: str, first: str, second: str, count: str) -> None:
        self._check_channel(keyword, first, second)
        state, steps, talkgroups = self.state, direction * int(count), list(TALKGROUPS)
        state.call = None
        if keyword == "TGID":
            state.talkgroup = talkgroups[(talkgroups.index(state.talkgroup) + steps) % len(talkgroups)]
        state.hertz += 12_500 * steps

    def _avoid(self, keyword: str, first: str, second: str, status: str) -> None:
        if keyword in ("TGID", "CFREQ"):
            self._check_channel(keyword, first, second)
        if keyword not in ("TGID", "CFREQ", "ATGID", "AFREQ") or status not in ("1", "2", "3"):
            raise _Invalid
        avoided = self.state.talkgroup if keyword == "TGID" else first
        self.state.avoids[avoided] = ("Avoid", "T-Avoid", "Off")[int(status) - 1]

    def _keys(self, command: str, *fields: str) -> str | None:
        depth = _QUICK_KEYS.index(command)
        parents, given = tuple(map(int, fields[:depth])), fields[depth:]
        if len(parents) != depth or parents not in self.quick_keys or not set(given) <= {"0", "1", "2"}:
            raise _Invalid
        keys = self.quick_keys[parents]
        if not given:
            echoed = () if self.options.terse or not depth else (*fields, "0")[:2]
            return ",".join((command, *echoed, *keys))
        keys[:] = [old if "0" in (old, new) else new for old, new in zip(keys, given, strict=True)]
        return None

    def _tune(self, hundreds_of_hertz: str) -> None:
        if self.state.screen == "menu_selection":
            raise _Invalid
        self._show("quick_search", int(hundreds_of_hertz) * 100)
        self.state.holds.add("CHANNEL")

    def _record(self, status: str | None = None) -> str | None:
        if status is None:
            return f"URC,{self.state.recording:d}"
        if self._recording_error:
            return f"URC,ERR,{self._recording_error}"
        self.state.recording = bool(int(status))
        return None
