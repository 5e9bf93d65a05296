"""Answers a chain of reads from a recording in which they were chained otherwise, as by an earlier release."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from . import codec
from .codec import Read, ReplyDecoder

_CHAIN = re.compile(rb"ATI6(?:[A-Z%][0-9]+(?:\[[0-9]*:?[0-9]*\])?)+\r")
_UPTIME = Read("G16")
_LINK = re.compile(r"([A-Z%][0-9]+)(\[[0-9:]*\])?")


def _links(request: bytes) -> list[Read]:
    """One read for each line of the reply, after the serial number's."""
    links = _LINK.findall(request[4:].decode()) if _CHAIN.fullmatch(request) else ()
    return [row for link in links for row in codec.indexed(Read(*link))]


class StandIn:
    def __init__(self, exchanges: Sequence[tuple[bytes, bytes]]) -> None:
        self._recorded: dict[Read, list[bytes]] = defaultdict(list)
        self._asked: Counter[bytes] = Counter()
        self._last_answers = dict(exchanges)
        self._ended = False
        for request, answer in exchanges:
            links = _links(request)
            for reply in ReplyDecoder().feed(answer)[-1:] if links else ():
                lines = codec.bare_lines(reply, request)
                if reply.ok and (len(lines) == len(links) + 1 or links[0].command == "I6"):  # a banner may lead a fence
                    for link, line in zip(reversed(links), reversed(lines), strict=False):
                        self._recorded[link].append(line)

    def answer(self, request: bytes) -> bytes:
        """The nth time that a chain is asked, each link gets its nth answer. A read that was never made is refused."""
        links, turn = [Read("I6"), *_links(request)], self._asked[request]
        self._asked[request] += 1
        if _UPTIME.command.encode() in request:  # every poll reads it, so the recording ends with its last answer
            self._ended |= request in self._last_answers or 0 < len(self._recorded.get(_UPTIME, ())) <= turn
        if self._ended:
            return b""
        if request in self._last_answers:
            return self._last_answers[request]
        if len(links) == 1 or not all(link in self._recorded for link in links):
            return b"ERROR\r\n"
        columns = [self._recorded[link] for link in links]
        return b"".join(column[min(turn, len(column) - 1)] + b"\r\n" for column in columns) + b"OK\r\n"
