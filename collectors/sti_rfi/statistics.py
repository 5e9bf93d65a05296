"""The counts that the internal encoder keeps of its paging protocols."""

from bridge.model import Point, Value
from bridge.vocabulary import snake_case

from . import codec
from .catalogue import PAGING_COUNT
from .dialogue import Dialogue
from .parameters import Readings

MAX_COUNTS = 40  # of one table
# Each table's counts and names. Appendix D gives no command for the names of the first.
_TABLES = {"tap": ("N18", ""), "tnpp": ("N21", "N20"), "pocsag": ("N35", "N34")}


class Statistics:
    def __init__(self, dialogue: Dialogue) -> None:
        self._dialogue = dialogue
        self._points: dict[str, list[Point]] = {}

    async def learn(self) -> None:
        self._points = {}
        for table, (counts, naming) in _TABLES.items():
            if size := min(await self._dialogue.read_length(counts), MAX_COUNTS):
                lines = await self._dialogue.read_column(naming, size) if naming else []
                names = [snake_case(codec.text(line) or "") for line in lines]
                if len(set(names) - {""}) != size:
                    names = [str(row) for row in range(size)]
                self._points[table] = [PAGING_COUNT.at(f"{table}_{name}") for name in names]

    async def read(self, encoding_mode: Value | None) -> Readings:
        """The tables of the protocols in use, and any other that has counted something."""
        in_use = ("pocsag", str(encoding_mode).partition("_")[0]) if encoding_mode not in ("external", None) else ()
        answers = await self._dialogue.read([codec.rows(_TABLES[t][0], 0, len(p)) for t, p in self._points.items()])
        found: Readings = {}
        for table, points in self._points.items():
            counts = [codec.number(line) for line in answers.get(_TABLES[table][0], ())]
            if table in in_use or any(counts):
                found |= zip(points, counts, strict=False)
        return found
