"""Routine events wait for a commit in a plain file."""

import contextlib
import shutil
import sqlite3

import pytest

from bridge.config.settings import JournalSettings
from bridge.journal import journal as journal_module
from bridge.journal.journal import Journal
from bridge.state import StateDirectory
from tests.support.waiting import until


@contextlib.asynccontextmanager
async def opened(folder):
    with contextlib.closing(StateDirectory(folder)) as state:
        journal = Journal(state, JournalSettings())
        await journal.open()
        await journal.flush()  # the first only makes the file
        try:
            yield journal
        finally:
            await journal.close()


def committed(folder):
    with contextlib.closing(sqlite3.connect(folder / "journal.sqlite")) as reader:
        return [event_type for (event_type,) in reader.execute("SELECT type FROM events")]


async def let_out(journal, *event_types):
    for event_type in event_types:
        event = journal.append("dev", event_type, {"alias": "Zoë \ud800", "level": 1.0, "on": True, "count": 2})
        await until(lambda event=event: journal.last_seq == event.seq)


@pytest.mark.parametrize("urgent", ["emergency", "alarm_raised", "command"])
async def test_routine_events_wait_and_no_other_does(tmp_path, urgent):
    async with opened(tmp_path) as journal:
        await let_out(journal, "ptt", "ptt")
        assert committed(tmp_path) == []
        await let_out(journal, urgent)
        await until(lambda: not journal._commit)
        assert committed(tmp_path) == ["ptt", "ptt", urgent]
        assert not (tmp_path / "journal.tail").exists()


async def test_they_wait_only_so_long(tmp_path, monkeypatch):
    monkeypatch.setattr(journal_module, "TAIL_SECONDS", 0.3)
    async with opened(tmp_path) as journal:
        await let_out(journal, "ptt")
        await until(lambda: journal.tick() or committed(tmp_path) == ["ptt"])


async def test_a_backlog_is_read_through_them(tmp_path):
    async with opened(tmp_path) as journal:
        await let_out(journal, "emergency", "ptt", "ptt")
        journal.recent.clear()
        assert [event.seq for event in await journal.read(0, 10)] == [1, 2, 3]
        assert await journal.read(0, 10, alarms_only=True) == []


async def test_a_search_finds_them_when_later_events_cannot_be_committed(tmp_path, monkeypatch):
    async with opened(tmp_path) as journal:
        await let_out(journal, "ptt", "ptt")
        await until(lambda: not journal._commit)
        monkeypatch.setattr(journal._database, "unusable", "it is read-only")
        await let_out(journal, "emergency", "ptt")
        for _ in range(3):
            journal.recent.popleft()
        assert [event.seq for event in journal.held()[0]] == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("end", "kept"),
    [
        (lambda tail: tail, 3),
        (lambda tail: tail[:-9], 2),
        (lambda tail: tail[:-9] + bytes(4096), 2),
        (lambda tail: b"", 1),
        (lambda tail: tail.replace(b'"version": 1', b'"version": 2'), 1),
    ],
    ids=["kill", "cut short", "zeros", "power cut", "newer format"],
)
async def test_what_a_sudden_end_leaves_of_them_is_taken_in(tmp_path, end, kept):
    async with opened(tmp_path / "live") as journal:
        destination = journal.destination("broker")
        await let_out(journal, "emergency")
        destination.acknowledge(1)
        await let_out(journal, "ptt", "ptt")
        await until(lambda: not journal._commit)
        events, left = list(journal.recent), shutil.copytree(tmp_path / "live", tmp_path / "left")
    (left / "journal.tail").write_bytes(end((left / "journal.tail").read_bytes()))
    async with opened(left) as journal:
        assert repr(await journal.read(0, 10)) == repr(events[:kept])
        assert journal.destination("broker").cursor == (kept > 1)
        assert (len(committed(left)), journal.epoch != events[0].epoch) == (kept, True)


async def test_a_tail_that_the_journal_has_outlived_is_ignored(tmp_path):
    async with opened(tmp_path) as journal:
        await let_out(journal, "ptt")
        await until(lambda: not journal._commit)
        tail = (tmp_path / "journal.tail").read_bytes()
        await let_out(journal, "emergency")
    (tmp_path / "journal.tail").write_bytes(tail)
    async with opened(tmp_path) as journal:
        assert (journal.last_seq, committed(tmp_path)) == (2, ["ptt", "emergency"])


async def test_when_the_file_cannot_be_written_they_are_committed(tmp_path):
    (tmp_path / "journal.tail").mkdir()
    async with opened(tmp_path) as journal:
        await let_out(journal, "ptt")
        await until(lambda: committed(tmp_path) == ["ptt"])
        assert not journal.failure
