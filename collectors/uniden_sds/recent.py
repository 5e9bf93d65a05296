"""Tells news from repeats."""

from collections import OrderedDict

REPEAT_SECONDS = 5  # a control channel says each thing several times
MAX_RECENT = 1024


class Recent:
    def __init__(self, seconds: float = REPEAT_SECONDS, size: int = MAX_RECENT) -> None:
        self._seconds = seconds
        self._size = size
        self._heard: OrderedDict[tuple[object, ...], float] = OrderedDict()

    def is_news(self, now: float, *what: object) -> bool:
        last = self._heard.pop(what, None)
        self._heard[what] = now
        if len(self._heard) > self._size:
            self._heard.popitem(last=False)
        return last is None or now - last > self._seconds
