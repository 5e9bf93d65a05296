"""What a profile's `at` means in each protocol."""

import re
from collections.abc import Hashable
from typing import NamedTuple, TypeAlias

from bridge.errors import suggest
from bridge.snmp.ber import Oid, dotted
from bridge.snmp.messages import MAX_ARC, MAX_ARCS

Cell: TypeAlias = Hashable  # the least that a device can be asked for: an OID, a `Register` or a field's name
COIL, DISCRETE, HOLDING, INPUT = 1, 2, 3, 4  # each Modbus table, by the function that reads it
TABLES = {"coil": COIL, "discrete": DISCRETE, "holding": HOLDING, "input": INPUT}
LAST_REGISTER = 0xFFFF
SYS_DESCR = (1, 3, 6, 1, 2, 1, 1, 1, 0)


class Register(NamedTuple):
    table: int
    number: int


class Address(NamedTuple):
    cell: Cell
    text: str


def parse_oid(text: str, base: Oid = ()) -> Oid:
    """One that starts with a dot follows the base, unless it is a whole one as snmpwalk prints it."""
    text = re.sub(r"^iso\.", "1.", text)
    if not re.fullmatch(r"\.?[0-9]{1,10}(\.[0-9]{1,10})*", text):
        raise ValueError("expected an OID in numbers, such as 1.3.6.1.2.1.1.3.0; `snmptranslate -On` gives a name's")
    oid = tuple(map(int, text.lstrip(".").split(".")))
    if text.startswith(".") and base and not (oid[:4] == (1, 3, 6, 1) and len(oid) > 6):
        oid = base + oid
    elif oid[0] != 1 or len(oid) < 5 or oid[1] > 3:
        raise ValueError("expected a whole OID, such as 1.3.6.1.2.1.1.3.0, or a dot and what follows `base`")
    if len(oid) > MAX_ARCS or max(oid) > MAX_ARC:
        raise ValueError(f"an OID has up to {MAX_ARCS} numbers, each up to {MAX_ARC}")
    return oid


def parse_address(text: str, protocol: str, base: Oid) -> Address:
    """Raises `ValueError`."""
    text = " ".join(text.split())
    if protocol == "snmp":
        return Address(oid := parse_oid(text, base), dotted(oid))
    if protocol == "modbus":
        return Address(_register(text.lower()), text)
    if not 0 < len(text) <= 64 or not text.isprintable():
        raise ValueError("expected the name of a field")
    return Address(text.lower(), text)


def _register(text: str) -> Register:
    if not (match := re.fullmatch(r"([a-z]+) ?(?:0x([0-9a-f]{1,8})|([0-9]{1,8}))", text)):
        raise ValueError("expected input N, holding N, coil N or discrete N, with N counted from 0")
    if match[1] not in TABLES:
        raise ValueError(f"unknown table; {suggest(match[1], TABLES)}")
    if (number := int(match[2], 16) if match[2] else int(match[3])) > LAST_REGISTER:
        raise ValueError("the numbers end at 65535. A manual's 400001 is holding 0, and its 300001 is input 0")
    return Register(TABLES[match[1]], number)
