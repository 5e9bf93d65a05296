"""The commands that change the simulated scanner. Each returns its reply: None for `CMD,OK`, or "" for none."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial

from .options import Options
from .state import NONE, TALKGROUPS, State

REPORT_SECONDS = {"SYSTEM_STATUS": math.inf, "CURRENT_ACTIVITY": 0.2, "LCN_MONITOR": 1, "ACTIVITY_LOG": 0.1}
QUICK_KEYS = ("FQK", "SQK", "DQK")


class Invalid(Exception):
    """The scanner cannot do that, or not now."""


class Commands:
    def __init__(self, state: State, options: Options, clock: Callable[[], float]) -> None:
        self.state = state
        self.options = options
        self.next_report = 0.0  # of the analysis
        self.quick_keys: dict[tuple[int, ...], list[str]] = {
            parents: list("021" + "0" * 97) for parents in ((), (1,), (1, 1), (1, 2))
        }
        self._clock = clock
        self._toggles: deque[tuple[float, str]] = deque(maxlen=64)
        self.by_name: dict[str, Callable[..., str | None]] = {
            "VOL": partial(self._level, "VOL", "volume", 29),
            "SQL": partial(self._level, "SQL", "squelch", 19),
            "NXT": partial(self._step, 1),
            "PRV": partial(self._step, -1),
            "FQK": partial(self._keys, "FQK"),
            "SQK": partial(self._keys, "SQK"),
            "DQK": partial(self._keys, "DQK"),
            "AST": self._analyse,
            "APR": self._pause,
            "JPM": self._jump,
            "HLD": self._hold,
            "AVD": self._avoid,
            "QSH": self._tune,
            "URC": self._record,
            "MSB": self._leave_menu,
            "KEY": self._press,
        }

    def show_holds(self) -> None:
        """The screen catches up with the holds that are due."""
        while self._toggles and self._toggles[0][0] <= self._clock():
            self.state.holds ^= {self._toggles.popleft()[1]}

    def _analyse(self, analysis: str, index: str) -> str | None:
        state = self.state
        found = [(system, site) for at, _, system, site in state.indexed() if site and at == int(index)]
        if analysis not in REPORT_SECONDS or not found or not state.screen.endswith("_scan"):
            raise Invalid
        state.screen = "analyze_system_status" if analysis == "SYSTEM_STATUS" else "analyze"
        state.analysis, state.analysed, state.paused, self.next_report = analysis, found[0], False, 0
        return None if analysis == "SYSTEM_STATUS" else ""

    def _pause(self, analysis: str) -> None:
        if analysis != self.state.analysis:
            raise Invalid
        self.state.paused = not self.state.paused

    def _jump(self, mode: str, index: str) -> None:
        if mode != "SCN_MODE" or int(index) != NONE:
            raise Invalid
        state, stubborn = self.state, self.options.stubborn
        if stubborn and (state.screen == "menu_selection" or state.buttons or state.alert):
            raise Invalid
        if not (stubborn and state.screen.endswith("_scan")):
            state.show("conventional_scan" if state.squelch == 0 else "trunk_scan", 154_430_000)

    def _leave_menu(self, _: str, level: str) -> None:
        if self.state.screen != "menu_selection" or level != "RETURN_PREVIOUS_MODE":
            raise Invalid
        self.state.show("trunk_scan")

    def _press(self, key: str, _: str) -> None:
        """Any key is acknowledged, but only a popup's own does anything here."""
        state = self.state
        if state.alert and key == "E":
            state.alert = False
        elif key in state.buttons:
            state.popup, state.buttons = "", {}

    def _level(self, command: str, name: str, highest: int, level: str | None = None) -> str | None:
        if level is None:
            return f"{command},{getattr(self.state, name)}"
        if not 0 <= int(level) <= (15 if self.options.handheld else highest):
            raise Invalid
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
            raise Invalid

    def _hold(self, keyword: str, first: str, second: str) -> None:
        if keyword not in ("SYS", "DEPT", "SITE"):
            self._check_channel(keyword, first, second)
            keyword = "CHANNEL"
        self._toggles.append((self._clock() + self.options.hold_delay, keyword))

    def _step(self, direction: int, keyword: str, first: str, second: str, count: str) -> None:
        self._check_channel(keyword, first, second)
        state, steps, talkgroups = self.state, direction * int(count), list(TALKGROUPS)
        state.call = None
        if keyword == "TGID":
            state.talkgroup = talkgroups[(talkgroups.index(state.talkgroup) + steps) % len(talkgroups)]
        state.hertz += 12_500 * steps

    def _avoid(self, keyword: str, first: str, second: str, status: str) -> None:
        state = self.state
        talkgroups = {str(state.talkgroup_index(talkgroup)): talkgroup for talkgroup in TALKGROUPS}
        known = {"TGID": first in talkgroups, "CFREQ": first == str(state.first_index + 1100)}
        if not known.get(keyword, keyword in ("ATGID", "AFREQ")) or status not in ("1", "2", "3"):
            raise Invalid
        avoided = talkgroups[first] if keyword == "TGID" else first
        state.avoids[avoided] = ("Avoid", "T-Avoid", "Off")[int(status) - 1]
        if status != "3" and avoided == state.talkgroup:
            state.call = None

    def _keys(self, command: str, *fields: str) -> str | None:
        depth = QUICK_KEYS.index(command)
        parents, given = tuple(map(int, fields[:depth])), fields[depth:]
        if len(parents) != depth or parents not in self.quick_keys or not set(given) <= {"0", "1", "2"}:
            raise Invalid
        keys = self.quick_keys[parents]
        if not given:
            echoed = () if self.options.terse or not depth else (*fields, "0")[:2]
            return ",".join((command, *echoed, *keys))
        keys[:] = [old if "0" in (old, new) else new for old, new in zip(keys, given, strict=True)]
        return None

    def _tune(self, hundreds_of_hertz: str) -> None:
        if self.state.screen == "menu_selection":
            raise Invalid
        self.state.show("quick_search", int(hundreds_of_hertz) * 100)
        self.state.holds.add("CHANNEL")

    def _record(self, status: str | None = None) -> str | None:
        if status is None:
            return f"URC,{self.state.recording:d}"
        if self.state.recording_error:
            return f"URC,ERR,{self.state.recording_error}"
        self.state.recording = bool(int(status))
        return None
