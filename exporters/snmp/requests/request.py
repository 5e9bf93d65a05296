"""A request that has been admitted, by a community or by a v3 user."""

from collections.abc import Callable
from typing import NamedTuple

from bridge.snmp.messages import Pdu

OVERHEAD = 36  # the most that a response takes besides its community and its varbinds


class Request(NamedTuple):
    """One whose credential is good."""

    pdu: Pdu
    v1: bool
    user: str  # empty for a community, whose name is a secret
    may_write: bool
    room: int  # for the response's varbinds
    wrap: Callable[[bytes], bytes]  # from the response PDU to the message
