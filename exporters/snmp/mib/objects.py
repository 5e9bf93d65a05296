"""What a MIB module is made of. The agent, the MIB text and the managers' templates all read these descriptions."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any

from bridge.controls import Control
from bridge.model import Catalogue, Group, Metric, Unit
from bridge.snmp.ber import Oid
from exporters.snmp.mib.syntax import Syntax


class Access(StrEnum):
    INDEX = "not-accessible"
    NOTIFY = "accessible-for-notify"
    READ = "read-only"
    WRITE = "read-write"


@dataclass(frozen=True)
class MibObject:
    """A scalar or a column."""

    name: str
    oid: Oid  # without an index
    syntax: Syntax
    description: str = ""
    unit: Unit = Unit.NONE
    access: Access = Access.READ
    metric: Metric | None = None  # whose points it shows
    control: Control | None = None  # that a SET runs
    # For the bridge's own objects: the value, from the bridge and a row. None is no instance.
    read: Callable[[Any, Any], Any] | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Table:
    stem: str  # the name, less `Table` or `Entry`
    oid: Oid  # the entry is its arc 1
    description: str
    index: tuple[MibObject, ...]
    columns: tuple[MibObject, ...]  # by number, with those of the index that belong to this table
    group: Group | None = None


@dataclass(frozen=True)
class Notification:
    name: str
    oid: Oid
    description: str
    objects: tuple[MibObject, ...] = ()
    # For a console's line:
    title: str = ""
    summary: str = ""  # with the names of objects in braces
    alarming: bool = False  # it has the severity of its alarm, and the others are only news


@dataclass(frozen=True)
class Module:
    name: str
    stem: str  # what the names of its objects start with
    oid: Oid
    description: str
    branches: tuple[tuple[str, Oid], ...]  # the nodes that only hold others
    tables: tuple[Table, ...]
    scalars: tuple[MibObject, ...] = ()
    notifications: tuple[Notification, ...] = ()
    catalogue: Catalogue | None = None

    def objects(self) -> Iterator[MibObject]:
        yield from self.scalars
        for table in self.tables:
            yield from table.columns

    @cached_property
    def object(self) -> dict[str, MibObject]:
        return {found.name: found for found in self.objects()}

    @cached_property
    def table(self) -> dict[str, Table]:
        return {table.stem: table for table in self.tables}

    @cached_property
    def notification(self) -> dict[str, Notification]:
        return {notification.name: notification for notification in self.notifications}


def camel(key: str) -> str:
    """`fan_speed` as `FanSpeed`."""
    return "".join(word.capitalize() for word in key.split("_"))


def label(word: str) -> str:
    """A choice as a MIB names it, which must start with a letter: `systemAndGroup`, `n9600`."""
    name = camel(word)
    return name[0].lower() + name[1:] if name[0].isalpha() else f"n{name}"
