"""The agent's objects in OID order. It holds no values: each is read when it is asked for."""

import logging
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, Generic, Protocol, TypeVar

from bridge.snmp import ber
from bridge.snmp.ber import Oid, arc, varbind
from exporters.snmp.mib.bridge_mib import UNFIT_VALUES
from exporters.snmp.mib.objects import MibObject
from exporters.snmp.mib.syntax import Syntax

log = logging.getLogger(__name__)

R = TypeVar("R")
ENCODINGS_KEPT = 512  # for each syntax


class Rows(Protocol):
    def at(self, index: Oid) -> Any:
        """The row, or None."""

    def after(self, index: Oid) -> Iterator[tuple[bytes, Any]]:
        """In order, each with its encoded index."""


class Numbered(Generic[R]):
    """Rows with one number for an index. They are listed again when asked for, if `version` has changed."""

    def __init__(self, load: Callable[[], Mapping[int, R]], version: Callable[[], int] = lambda: 0) -> None:
        self._load, self._version = load, version
        self._loaded: int | None = None
        self._rows: Mapping[int, R] = {}
        self._numbers: list[int] = []

    def at(self, index: Oid) -> R | None:
        self._refresh()
        return self._rows.get(index[0]) if len(index) == 1 else None

    def after(self, index: Oid) -> Iterator[tuple[bytes, R]]:
        self._refresh()
        rows, numbers = self._rows, self._numbers
        for position in range(bisect_right(numbers, index[0]) if index else 0, len(numbers)):
            number = numbers[position]
            yield arc(number), rows[number]

    def _refresh(self) -> None:
        if (version := self._version()) != self._loaded:
            self._rows, self._loaded = self._load(), version
            self._numbers = sorted(self._rows)


def scalar(row: R) -> Numbered[R]:
    return Numbered(lambda: {0: row})


@lru_cache(maxsize=1024)
def _encoder(syntax: Syntax) -> Callable[[Any], bytes | None]:
    return lru_cache(ENCODINGS_KEPT, typed=True)(syntax.encode)


class Column:
    def __init__(self, described: MibObject, rows: Rows, read: Callable[[Any], Any]) -> None:
        """`read` gives a row's value, or None for no instance."""
        self.object, self.rows, self.read = described, rows, read
        self.name = ber.arcs(described.oid)
        self.encode = _encoder(described.syntax)
        self.in_v1 = described.syntax.tag != ber.COUNTER64


class Tree:
    def __init__(self, counts: Counter[str]) -> None:
        self._counts = counts
        self._columns: list[Column] = []
        self._oids: list[Oid] = []
        self._warned: set[str] = set()

    def add(self, columns: Iterable[Column]) -> None:
        self._columns = sorted((*self._columns, *columns), key=lambda column: column.object.oid)
        self._oids = [column.object.oid for column in self._columns]

    def find(self, oid: Oid) -> tuple[Column | None, Oid]:
        """The column that the OID lies in, and the index there."""
        position, index = self._locate(oid)
        return (None, ()) if index is None else (self._columns[position], index)

    def get(self, oid: Oid) -> bytes:
        """The encoded value, or the exception that stands for it."""
        column, index = self.find(oid)
        if column is None:
            return ber.NO_SUCH_OBJECT
        row = column.rows.at(index)
        value = None if row is None else column.read(row)
        if value is None:
            return ber.NO_SUCH_INSTANCE
        if encoded := column.encode(value):
            return encoded
        self._unfit(column, value)
        return ber.NO_SUCH_INSTANCE

    def after(self, oid: Oid, v1: bool = False) -> Iterator[bytes]:
        """The encoded varbinds that follow. Take what is needed before the loop runs again."""
        first, index = self._locate(oid)
        for position in range(first, len(self._columns)):
            column = self._columns[position]
            if column.in_v1 or not v1:
                name, read, encode = column.name, column.read, column.encode
                for suffix, row in column.rows.after(index or ()):
                    if (value := read(row)) is None:
                        continue
                    if encoded := encode(value):
                        yield varbind(name + suffix, encoded)
                    else:
                        self._unfit(column, value)
            index = None

    def _locate(self, oid: Oid) -> tuple[int, Oid | None]:
        """The position of the OID's column and the index there; or, outside any, that of the next column and None."""
        position = bisect_right(self._oids, oid)
        if position and oid[: len(before := self._oids[position - 1])] == before:
            return position - 1, oid[len(before) :]
        return position, None

    def _unfit(self, column: Column, value: object) -> None:
        self._counts[UNFIT_VALUES] += 1
        if column.object.name not in self._warned:
            self._warned.add(column.object.name)
            log.warning("snmp: %s cannot hold the value %.40r, which is left out", column.object.name, value)
