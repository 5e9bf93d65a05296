"""`radiobridge events` and `history`. A running bridge is asked, as it may hold more than its disk does."""

import asyncio
import contextlib
import itertools
import json
import os
import sqlite3
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from bridge import spreadsheet
from bridge.cli.local_socket import NotRunning, ask
from bridge.cli.locating import site_of
from bridge.cli.showing import show_event, show_table, show_time
from bridge.errors import BridgeError, UsageError, cause
from bridge.history.history import read_stored
from bridge.history.series import Row, Series, Step
from bridge.journal.database import FILE_NAME
from bridge.journal.event import Event
from bridge.journal.query import Query
from bridge.journal.search import Search
from bridge.journal.tail import Tail
from bridge.questions import event_query, history_question
from bridge.sqlite import connect_to_read


def print_events(config: Path, given: Mapping[str, str], *, as_csv: bool, as_json: bool) -> None:
    """Oldest first."""
    _check_form(as_csv, as_json)
    query = event_query(given)._replace(oldest_first=True)
    events: Iterator[Event]
    try:
        events = (Event(*row) for batch in ask(config, "events", query=query) for row in batch)
    except NotRunning:
        events = _stored_events(config, query)
    first = list(itertools.islice(events, 1))  # a refusal comes before any output
    events = itertools.chain(first, events)
    if as_csv:
        _begin_csv(spreadsheet.EVENT_COLUMNS)
        sys.stdout.writelines(spreadsheet.event_lines([event]) for event in events)
    elif as_json:
        print("[", end="")
        sys.stdout.writelines(f"{',' * bool(n)}\n{json.dumps(event.payload())}" for n, event in enumerate(events))
        print("\n]")
    else:
        sys.stdout.writelines(f"{show_time(event.time)}  {show_event(event, in_full=True)}\n" for event in events)
        if not first:
            print("No event matches.", file=sys.stderr)


def _stored_events(config: Path, query: Query) -> Iterator[Event]:
    site = site_of(config)
    path = site.state_dir / FILE_NAME
    try:
        path.stat()
    except OSError as error:
        raise BridgeError(f"no bridge is running with {config}, and {path} cannot be read: {cause(error)}") from None
    tail = Tail(site.state_dir)
    with contextlib.suppress(sqlite3.Error), contextlib.closing(connect_to_read(path)) as journal:
        tail.load(journal)  # the search says what is wrong
    search = Search(path, lambda: (tail.events, ""))
    with asyncio.Runner() as runner:
        runner.run(search.check_device(query.device, {"bridge", *site.devices}))
        batches = search.every(query)

        async def next_batch() -> list[Event] | None:
            return await anext(batches, None)

        while (batch := runner.run(next_batch())) is not None:
            yield from batch


def print_history(config: Path, given: Mapping[str, str], *, as_csv: bool, as_json: bool) -> None:
    _check_form(as_csv, as_json)
    question = history_question(given)
    try:
        head, *parts = ask(config, "history", question=question)
        series = Series(*head)
        series = series._replace(step=Step(series.step), rows=[Row(*row) for part in parts for row in part])
    except NotRunning:
        series = read_stored(site_of(config).state_dir, *question)
    if as_csv:
        _begin_csv(spreadsheet.HISTORY_COLUMNS)
        sys.stdout.write(spreadsheet.history_lines(series, series.rows))
    elif as_json:
        rows = list(map(spreadsheet.history_row, series.rows))
        print(json.dumps(spreadsheet.history_head(series, question.since, question.until) | {"rows": rows}))
    else:
        unit, keyed = series.unit and f" ({series.unit})", ", only while transmitting" * series.keyed_only
        print(f"{series.device}: {series.title}{unit}, by the {series.step}{keyed}")
        cells = [(show_time(row.time), *(f"{value:.12g}" for value in row[1:])) for row in series.rows]
        print(show_table(("TIME", "MIN", "MEAN", "MAX"), cells) if cells else "There is no value in that time.")


def _begin_csv(columns: Sequence[str]) -> None:
    """A program at the end of a pipe has no use for the mark."""
    to_new_file = sys.stdout.seekable() and not sys.stdout.isatty() and not os.fstat(sys.stdout.fileno()).st_size
    sys.stdout.write(spreadsheet.MARK * (to_new_file and sys.stdout.encoding == "utf-8") + spreadsheet.lines([columns]))


def _check_form(as_csv: bool, as_json: bool) -> None:
    if as_csv and as_json:
        raise UsageError("give --csv or --json, not both")
