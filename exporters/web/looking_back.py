"""`/api/events` and `/api/history`, as JSON or CSV."""

import asyncio
import re
import time
from collections.abc import AsyncIterator, Callable, Sequence
from typing import TYPE_CHECKING, TypeVar
from urllib.parse import urlencode

from bridge import spreadsheet
from bridge.errors import BridgeError, UsageError
from bridge.exporter import ExporterHost
from bridge.http import Handler, paced, reply
from bridge.journal.caps import EVERYTHING
from bridge.journal.event import Event
from bridge.journal.query import Query
from bridge.questions import choice, event_query, history_question, whole_number
from bridge.times import rfc3339
from exporters.web import views
from exporters.web.answers import compact, headers, parameters, refusing

if TYPE_CHECKING:
    from aiohttp import web

T = TypeVar("T")
LONGEST_PAGE = 1000
_AT_ONCE = 50  # rows that are encoded in one call
_OF_EVENTS = ("since", "until", "site", "device", "unit", "kind", "find", "after", "before", "limit", "format")
_OF_HISTORY = ("device", "point", "since", "until", "step", "format")
_FORMATS = ("json", "csv")


class LookingBack:
    def __init__(self, bridge: ExporterHost) -> None:
        self._bridge = bridge
        self.routes: dict[str, Handler] = {
            "/api/events": refusing(self._events),
            "/api/history": refusing(self._history),
        }

    async def _events(self, request: "web.BaseRequest") -> "web.StreamResponse":
        bridge, given = self._bridge, parameters(request, _OF_EVENTS)
        query = event_query(given)._replace(
            site=views.site_in_ids(bridge, given.get("site", "")),
            after=whole_number(given, "after", 0, least=0),
            before=whole_number(given, "before", EVERYTHING),
        )
        as_csv = choice(given, "format", _FORMATS, "format") == "csv"
        if as_csv and given.get("limit"):
            raise UsageError("limit: a CSV file holds every match; narrow it with since and until")
        limit = whole_number(given, "limit", views.MAX_EVENTS, most=LONGEST_PAGE)
        await bridge.search.check_device(query.device, {"bridge", *bridge.store.devices})
        if as_csv:
            lines = self._event_lines(query._replace(oldest_first=True))
            return await bridge.http.stream(request, lines, self._download("events"))
        found = await bridge.search.page(query, limit)
        body: views.Json = {"more": found.more}
        if found.more:  # with the times as they were meant now, so that the pages fit together
            times = {name: rfc3339(getattr(query, name)) for name in ("since", "until") if given.get(name)}
            body["next"] = f"{request.path}?{urlencode({**given, **times, 'before': found.events[-1].seq})}"
        if found.incomplete:
            body["incomplete"] = found.incomplete
        return await _send_with_list(request, "events", found.events, Event.payload, body)

    async def _event_lines(self, query: Query) -> AsyncIterator[bytes]:
        yield (spreadsheet.MARK + spreadsheet.lines([spreadsheet.EVENT_COLUMNS])).encode()
        try:
            async for batch in self._bridge.search.every(query):
                yield (await asyncio.to_thread(spreadsheet.event_lines, batch)).encode()
        except BridgeError as error:  # the status has gone out already, so the file itself must say so
            yield spreadsheet.lines([[f"This list is incomplete: {error}"]]).encode()

    async def _history(self, request: "web.BaseRequest") -> "web.StreamResponse":
        given = parameters(request, _OF_HISTORY)
        question, as_csv = history_question(given), choice(given, "format", _FORMATS, "format") == "csv"
        series = await self._bridge.history.read(*question)
        if as_csv:
            lines = [spreadsheet.history_lines(series, some) async for some in _slices(series.rows)]
            text = "".join([spreadsheet.MARK, spreadsheet.lines([spreadsheet.HISTORY_COLUMNS]), *lines])
            return await reply(request, [text.encode()], self._download(f"{series.device}-{series.point}"))
        head = spreadsheet.history_head(series, question.since, question.until)
        return await _send_with_list(request, "rows", series.rows, spreadsheet.history_row, head)

    def _download(self, what: str) -> dict[str, str]:
        name = re.sub(r"[^a-z0-9_.-]", "_", f"{self._bridge.name}-{what}-{time.strftime('%Y-%m-%d')}.csv")
        return headers("text/csv") | {"Content-Disposition": f'attachment; filename="{name}"'}


def _slices(items: Sequence[T]) -> AsyncIterator[Sequence[T]]:
    return paced(items[start : start + _AT_ONCE] for start in range(0, len(items), _AT_ONCE))


async def _send_with_list(
    request: "web.BaseRequest", key: str, items: Sequence[T], payload: Callable[[T], object], rest: views.Json
) -> "web.StreamResponse":
    """To encode a long list in one call would hold up the loop."""
    parts = [compact(list(map(payload, some)))[1:-1] async for some in _slices(items)]
    text = f'{{"{key}":[{",".join(parts)}],{compact(rest)[1:]}'
    return await reply(request, [text.encode()], headers("application/json"))
