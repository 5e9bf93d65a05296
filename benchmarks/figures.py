"""A measured figure: a median with its spread, and its target."""

from collections.abc import Awaitable, Callable, Sequence
from statistics import median
from typing import NamedTuple, TypeAlias

Measure: TypeAlias = Callable[[], Awaitable[float]]


class Figure(NamedTuple):
    name: str
    samples: Sequence[float]
    unit: str
    most: float | None = None
    note: str = ""
    least: float | None = None

    @property
    def missed(self) -> bool:
        value = median(self.samples)
        return (self.most is not None and value > self.most) or (self.least is not None and value < self.least)

    def __str__(self) -> str:
        spread = f"({min(self.samples):.3g} to {max(self.samples):.3g})" if len(self.samples) > 1 else ""
        bound = self.least if self.most is None else self.most
        target = "" if bound is None else f"{'MISSED' if self.missed else 'met'}: {bound:g}"
        value = f"{median(self.samples):.3g} {self.unit}"
        return f"{self.name:<51} {value:<18}{spread:<20}{target:<13}{self.note}".rstrip()


async def ratio(name: str, ours: Measure, baseline: Measure, most: float | None, rounds: int = 9) -> Figure:
    """Of two times in seconds, taken in turns after one round to warm up."""
    pairs = [(await ours(), await baseline()) for _ in range(rounds + 1)][1:]
    our_time, its_time = (median(times) * 1000 for times in zip(*pairs, strict=True))
    return Figure(name, [a / b for a, b in pairs], "times", most, f"{our_time:.4g} ms against {its_time:.4g} ms")
