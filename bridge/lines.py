"""Splitting a byte stream into lines, with a bounded buffer."""

import re

_LINE_END = re.compile(rb"[\r\n]+")


class LineDecoder:
    """Lines end at CR or LF, and empty ones are skipped. Of a line past the limit only the end is kept."""

    def __init__(self, limit: int = 1024) -> None:
        self._limit = limit
        self._rest = b""

    def feed(self, data: bytes) -> list[bytes]:
        *lines, rest = _LINE_END.split(self._rest + data)
        self._rest = rest[-self._limit :]
        return [line[-self._limit :] for line in lines if line]
