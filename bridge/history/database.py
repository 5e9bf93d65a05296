"""The history's SQLite file. Everything here blocks, and a bridge runs it in the history's one thread."""

import contextlib
import logging
import os
import sqlite3
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from bridge.config.fields import NAME
from bridge.errors import BridgeError
from bridge.history import caps, tables
from bridge.history.backlog import Batch
from bridge.history.reading import Live, Question, answer
from bridge.history.salvage import salvage
from bridge.history.series import Series
from bridge.history.settings import HistorySettings
from bridge.journal.database import Damaged, is_damage
from bridge.sqlite import COMPANIONS
from bridge.state import StateDirectory, move, too_new

log = logging.getLogger(__name__)

T = TypeVar("T")
FAILURES = (OSError, sqlite3.Error, Damaged)
_SMALL_CACHE = "cache_size = -256"  # kB
_FOR_WRITING = (
    "journal_mode = WAL",
    "synchronous = NORMAL",  # a commit then needs no fsync, which one of the journal's could have to wait behind
    "wal_autocheckpoint = 250",
    "journal_size_limit = 1500000",
    "secure_delete = OFF",  # Debian's SQLite would write zeros over every page that is freed
    "temp_store = MEMORY",
    _SMALL_CACHE,
)


class Database:
    def __init__(self, state: StateDirectory, site: str) -> None:
        self.path = state.path / tables.FILE_NAME
        self._state, self._site = state, site
        self._inherited = state.inherited
        self._ours = False  # the file, if there is one, is known to be this site's and of a version that we read
        self._connection: sqlite3.Connection | None = None
        self._aged: tuple[float, HistorySettings] | None = None  # in which hour, and by which settings

    def store(self, batches: Sequence[Batch], settings: HistorySettings, now: float) -> None:
        """All of them or none. With no batches it only looks at the file, and makes none."""
        self._mending(lambda: self._store(batches, settings, now))

    def read(self, question: Question, live: Live) -> Series:
        return self._mending(lambda: self._read(question, live))

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            connection.close()

    def _mending(self, work: Callable[[], T]) -> T:
        try:
            return work()
        except FAILURES as error:
            if not _is_damage(error):
                self.close()  # the next try starts afresh
                raise
        try:
            self._replace_damaged()
            return work()
        except FAILURES:
            self.close()
            raise

    def _store(self, batches: Sequence[Batch], settings: HistorySettings, now: float) -> None:
        self._make_ours()
        if not batches:
            return
        connection = self._for_writing()
        connection.execute("BEGIN IMMEDIATE")
        try:
            for batch in batches:
                tables.add(connection, batch)
            tables.set_note(connection, tables.MINUTES_FOR, settings.minutes_for)
            if self._site:
                tables.set_note(connection, tables.SITE, self._site)
            if self._aged != (now // 3600, settings):
                caps.drop_old(connection, settings, now)
            caps.make_room(connection, settings.max_size)
            connection.execute("COMMIT")
        finally:
            connection.rollback()
        self._aged = now // 3600, settings
        for batch in batches:
            batch.stored = True
        with contextlib.suppress(sqlite3.Error):  # to try the whole again would count the batches twice
            caps.shrink(connection, settings.max_size)

    def _read(self, question: Question, live: Live) -> Series:
        self._make_ours()
        return answer(self._connection, question, live) if self._connection else read_file(self.path, question, live)

    def _make_ours(self) -> None:
        """Another site's file is kept under that site's name, and the one kept under ours, if any, comes back."""
        if self._ours:
            return
        if (owner := self._owner()) is not None and (owner != self._site if owner and self._site else self._inherited):
            kept = Path(f"{self.path}.of-{owner if NAME.fullmatch(owner) else 'another-site'}")
            move(self.path, kept, COMPANIONS)
            log.warning("the history is that of another site; it is kept as %s", kept.name)
        self._inherited = False
        if not self.path.exists() and (ours := Path(f"{self.path}.of-{self._site}")).exists():
            move(ours, self.path, COMPANIONS)
            self._owner()
        self._ours = True

    def _owner(self) -> str | None:
        if not self.path.exists():
            return None
        with contextlib.closing(_for_reading(self.path)) as connection:
            return str(tables.note(connection, tables.SITE) or "")

    def _for_writing(self) -> sqlite3.Connection:
        if not self.path.exists():
            self.close()
            self._create()
        if not self._connection:
            self._state.claim()
            self._connection = _connect(self.path, "mode=rw", *_FOR_WRITING)
        return self._connection

    def _create(self) -> None:
        """A new file gets its name only when it is whole, so an empty one is always damage."""
        directory, draft = self._state.claim(), Path(f"{self.path}.new")
        for leftover in (draft, *(Path(f"{self.path}{ending}") for ending in COMPANIONS)):
            leftover.unlink(missing_ok=True)
        with contextlib.closing(sqlite3.connect(draft, isolation_level=None)) as connection:
            connection.executescript(
                f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; {tables.SCHEMA} PRAGMA journal_mode = WAL;"
            )
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        draft.rename(self.path)
        os.fsync(directory)

    def _replace_damaged(self) -> None:
        self.close()
        self._state.set_aside(self.path, COMPANIONS, "the history that can still be read from it is kept")
        if self._ours or not self._inherited:
            damaged = [path for path in self._state.damaged if path.name.startswith(self.path.name)][-1]
            salvage(self._for_writing(), _uri(damaged, "mode=ro" if _has_log(damaged) else "immutable=1"))
            self.close()
        self._ours = True


def read_file(path: Path, question: Question, live: Live) -> Series:
    """It changes no file and makes none."""
    if not path.exists():
        return answer(None, question, live)
    with contextlib.closing(_for_reading(path)) as connection:
        return answer(connection, question, live)


def _is_damage(error: Exception) -> bool:
    return is_damage(error) or str(error).startswith(("no such table", "no such column"))


def _has_log(path: Path) -> bool:
    written = Path(f"{path}-wal")
    return written.exists() and written.stat().st_size > 0


def _for_reading(path: Path) -> sqlite3.Connection:
    """After a kill the newest rows are in SQLite's log. Read in this way, that needs no shared-memory file."""
    if _has_log(path):
        return _connect(path, "mode=ro&vfs=unix-none", "locking_mode = EXCLUSIVE", _SMALL_CACHE)
    return _connect(path, "immutable=1", _SMALL_CACHE)


def _uri(path: Path, options: str) -> str:
    return f"{path.absolute().as_uri()}?{options}"


def _connect(path: Path, options: str, *pragmas: str) -> sqlite3.Connection:
    if not path.stat().st_size:
        raise Damaged("the file is empty")
    connection = sqlite3.connect(_uri(path, options), uri=True, isolation_level=None, timeout=1)
    connection.text_factory = lambda text: text.decode(errors="replace")  # a garbled title is not worth a new file
    try:
        for pragma in pragmas:
            connection.execute(f"PRAGMA {pragma}")
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > tables.VERSION:
            raise BridgeError(too_new(path, version, tables.VERSION))
        if version < 1:
            raise Damaged("the file is not a history")
    except BaseException:
        connection.close()
        raise
    return connection
