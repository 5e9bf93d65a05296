"""Reads captured scanner traffic as the collector would: `python -m collectors.uniden_sds.captures FOLDER`."""

import argparse
import json
import sys
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

from bridge.errors import cause
from bridge.model import Value

from . import analyses
from .calls import Calls, Counters
from .codec import Decoder, Document, Frame, Garbled, Line
from .screen import Screen
from .stalls import stall

CHUNK = 2048
_IDENTITY = {"MDL": "model", "VER": "firmware"}


class Capture:
    """What one file holds, as lines to print."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.errors: list[str] = []
        self.counts: Counter[str] = Counter()
        self._stall = ""
        self._shown: dict[str, Value | None] = {}
        self._calls = Calls(self._event, Counters({}))

    def read(self, frames: Iterator[Frame]) -> None:
        cut_off = False
        for frame in frames:
            if isinstance(frame, Garbled):
                # Real scanners cut a document off with the next one. That is read right if the next one is.
                (self.lines if frame.cut_off else self.errors).append(f"dropped: {frame.reason}")
            elif isinstance(frame, Line):
                self._line(frame)
            else:
                self._document(frame)
            cut_off = isinstance(frame, Garbled) and frame.cut_off
        if cut_off or not (self.counts or self.errors):
            self.errors.append("it does not end in a whole reply")

    def _line(self, line: Line) -> None:
        if line.command in _IDENTITY:
            if not self.counts[line.command]:
                self.lines.append(_pairs({_IDENTITY[line.command]: ",".join(line.fields)}))
            self.counts[line.command] += 1
        elif message := analyses.message(line):
            self.counts["activity log"] += 1
            self.lines.append(f"activity log: {_pairs(message._asdict())}")
        else:
            self.counts[f"{line.command} (not used)"] += 1

    def _document(self, document: Document) -> None:
        root = document.root
        if root.tag == "MSI":
            self.counts["MSI (not used)"] += 1
        elif root.tag == "ScannerInfo":
            self._screen(Screen(root))
        else:
            self.counts[root.tag] += 1
            self.lines += [f"{root.tag} {row.tag}: {_pairs(row.attrib)}" for row in root]

    def _screen(self, screen: Screen) -> None:
        self.counts["screens"] += 1
        readings = screen.readings()
        if screen["SystemStatus"]:
            readings |= analyses.system_status(screen["SystemStatus"])
        values = {point.key: value for point, value in readings.items()}
        if changes := {key: value for key, value in values.items() if value != self._shown.get(key)}:
            self.lines.append(f"screen {self.counts['screens']}: {_pairs(changes)}")
        self._shown = values
        if (where := stall(screen)) and where != self._stall:
            self.lines.append(f"not scanning: {where}")
        self._stall = where
        if (calls := screen.calls()) is not None:
            self._calls.see(calls, 0, 0)

    def _event(self, event_type: str, **fields: Value | None) -> None:
        known = {key: value for key, value in fields.items() if value is not None and key != "duration"}
        self.lines.append(f"{event_type}: {_pairs(known)}")  # a capture has no timing, so no duration


def _pairs(values: Mapping[str, object]) -> str:
    return " ".join(f"{key}={json.dumps(value)}" for key, value in values.items())


def _frames(path: Path) -> Iterator[Frame]:
    decoder = Decoder()
    with path.open("rb") as file:
        while data := file.read(CHUNK):
            yield from decoder.feed(data)
    yield from decoder.feed(b"\r")
    if decoder.unfinished:
        yield Garbled("the file ends inside a document")


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m collectors.uniden_sds.captures",
        description="Print what the collector reads in each file. After a file's first screen, only changes are shown.",
    )
    parser.add_argument("folder", type=Path, help="files of raw bytes from a scanner")
    folder = parser.parse_args(arguments).folder
    paths = sorted(path for path in folder.rglob("*") if path.is_file() and path.suffix != ".md")
    if not paths:
        parser.error(f"{folder} is not a folder with files in it")
    failed = 0
    for path in paths:
        capture = Capture()
        try:
            capture.read(_frames(path))
        except OSError as error:
            capture.errors.append(cause(error))
        failed += bool(capture.errors)
        print(f"{path.relative_to(folder)}: " + ", ".join(f"{count} {kind}" for kind, count in capture.counts.items()))
        for line in (*capture.lines, *(f"CANNOT READ: {error}" for error in dict.fromkeys(capture.errors))):
            print(f"  {line}")
    print(f"{len(paths) - failed} of {len(paths)} files read")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
