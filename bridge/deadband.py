"""How far a number may move before a metered link is told."""

import re
from typing import NamedTuple


class Deadband(NamedTuple):
    """The larger of the two holds."""

    amount: float = 0  # in the metric's unit
    percent: float = 0  # of the value that was last reported
    running: bool = False  # it rises as a clock or a counter does, so any fall is news

    def passed(self, reported: float, value: float, share: float = 1) -> bool:
        return abs(value - reported) > share * max(self.amount, abs(reported) * self.percent / 100)

    def in_words(self, unit: str) -> str:
        amount = f"{self.amount:g}" + {"": "", ":1": "", "%": "% of the full scale", "dBm": " dB"}.get(unit, f" {unit}")
        return f"{self.percent:g}%, at least {amount}" if self.percent else amount


CLOCK = Deadband(600, running=True)  # for the seconds since something


def parse_deadband(given: object) -> Deadband:
    if not (match := re.fullmatch(r"([0-9]{1,12}\.?[0-9]*|\.[0-9]+) ?(%?)", str(given).strip())):
        raise ValueError("expected a number in the metric's own unit, such as 0.5, or a share, such as 2%")
    return Deadband(percent=float(match[1])) if match[2] else Deadband(float(match[1]))
