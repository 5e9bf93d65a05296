"""The simulated scanner on the wire: what it answers, and what it sends unasked."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import ClassVar

from bridge.lines import LineDecoder

from . import documents
from .commands import QUICK_KEYS, REPORT_SECONDS, Commands, Invalid
from .documents import document, element
from .options import Options
from .scenes import Scenes
from .state import NONE, TALKGROUPS

_READS = ("MDL", "VER", "GSI", "PSI", "GLT")


class ScannerSimulator(Scenes):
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
        self.writes: deque[str] = deque(maxlen=1000)
        self._changes = Commands(self.state, options, lambda: self.clock())  # a test may swap the clock
        self.quick_keys = self._changes.quick_keys
        self._lines = LineDecoder()
        self._requests: deque[str] = deque(maxlen=64)
        self._busy_until = self._next_push = self._pushes_end = 0.0
        self._received = self._sent = 0
        self._commands: dict[str, Callable[..., str | None]] = {
            "MDL": partial(str, f"MDL,{options.model}"),
            "VER": partial(str, f"VER,Version {options.firmware}"),
            "GSI": partial(self._info, "GSI"),
            "PSI": self._push,
            "GLT": self._list,
            **self._changes.by_name,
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
            self._info("PSI")
        if state.analysis and not state.paused and now >= self._changes.next_report:
            self._changes.next_report = now + REPORT_SECONDS[state.analysis] - 0.05
            if state.analysis == "ACTIVITY_LOG":
                self._say(documents.p25_log_line(state) if self.options.log == "p25" else documents.log_line(state))
            elif state.analysis != "SYSTEM_STATUS":
                self._pages("AST,<XML>", "AST", documents.channel_rows(state), always_footer=False)

    def _lost(self, count: int) -> bool:
        return bool(self.options.lose_every) and count % self.options.lose_every == 0

    def _say(self, text: str) -> None:
        self._sent += 1
        if not self._lost(self._sent) and not self.state.locked:
            stray = "\0" if self.options.stray_bytes else ""
            self.send("".join(f"{stray}{line}\r" for line in text.split("\r")).encode())

    def _work(self) -> None:
        now, state = self.clock(), self.state
        if state.call and now >= state.call.until:
            state.call = None
        if self._requests and self._next_delay:
            self._busy_until, self._next_delay = now + self._next_delay, 0
        while now >= self._busy_until:
            self._changes.show_holds()
            if not self._requests:
                return
            self._answer(self._requests.popleft())

    def _answer(self, line: str) -> None:
        command, *fields = line.split(",")
        if command not in _READS and len(fields) > (2 if command in QUICK_KEYS else 0):
            self.writes.append(line)
        if command not in self._commands:
            self._say("ERR")
            return
        try:
            if command in self.options.refuses or self.state.locked:
                raise Invalid
            reply = self._commands[command](*fields)
        except (Invalid, TypeError, ValueError):  # also the wrong number of fields, or text for a number
            reply = {"ng": f"{command},NG", "err": f"{command},ERR", "bare": "ERR", "silent": ""}[self.options.errors]
        if reply != "":
            self._say(reply or f"{command},OK")

    def _info(self, command: str) -> str:
        for number, text in enumerate(documents.screen_pages(command, self.state, self.options), 1):
            cut, self._cut_next = self._cut_next, False
            if number == self._page_to_lose and self.options.screen_pages > 1:
                self._page_to_lose = 0
            else:
                self._say(text[: len(text) // 2] if cut else text)
        return ""

    def _pages(self, header: str, root: str, rows: list[str], *, always_footer: bool = True) -> None:
        size = self.options.page_rows
        count = max(1, math.ceil(len(rows) / size))
        for number in range(1, count + 1):
            footer = [element("Footer", No=number, EOT=int(number == count))] if always_footer or count > 1 else []
            if number == self._page_to_lose:
                self._page_to_lose = 0
            else:
                self._say(document(header, root, rows[(number - 1) * size : number * size] + footer))

    def _push(self, milliseconds: str) -> None:
        if not self.options.pushes:
            raise Invalid
        self.push_seconds, self._pushes_end = int(milliseconds) / 1000, self.clock() + self.options.push_lifetime

    def _list(self, kind: str, parent: str = "") -> str:
        entries = self.state.indexed()
        if kind == "FL":
            monitor = {True: "On", False: "Off"}
            rows = [element("FL", Index=f.index, Name=f.name, Monitor=monitor[f.monitored]) for f in self.state.lists]
        elif kind == "TGID":
            state = self.state
            rows = [
                element(
                    "TGID", Index=state.talkgroup_index(id_), Name=name, Avoid=state.avoids.get(id_, "Off"), TGID=id_
                )
                for id_, name in TALKGROUPS.items()
                if int(parent) == state.first_index + 900
            ]
        elif kind == "SYS":
            self.state.locked = int(parent) == NONE and self.options.model == "SDS150"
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
            raise Invalid
        self._pages("GLT,<XML>,", "GLT", rows)
        return ""
