"""Lets a recording answer requests that it does not hold, so that it still plays after its profile was edited."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from typing import Generic, TypeVar

from collectors.profiles.addresses import Cell

V = TypeVar("V")
K = TypeVar("K", bound=Cell)


class Playback(Generic[K, V]):
    """Each address gives its recorded values in turn. When one runs out, the recording has ended."""

    def __init__(self, answers: Iterable[tuple[bytes, Mapping[K, V]]]) -> None:
        self._recorded: set[bytes] = set()
        self._values: dict[K, deque[V]] = defaultdict(deque)
        self._ended = False
        for request, cells in answers:
            self._recorded.add(request)
            for cell, value in cells.items():
                self._values[cell].append(value)

    def has(self, cell: K) -> bool:
        return cell in self._values

    def answer(self, request: bytes, cells: Sequence[K]) -> dict[K, V] | None:
        """Those of the cells that were recorded, or None for silence. The link itself plays a recorded request, and
        passes it on only when its answers are used up.
        """
        known = {cell: self._values[cell] for cell in cells if self.has(cell)}
        self._ended |= request in self._recorded or not all(known.values())
        return None if self._ended else {cell: left.popleft() for cell, left in known.items()}
