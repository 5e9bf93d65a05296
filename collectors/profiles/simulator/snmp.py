"""An agent that answers GET and GETNEXT, by v1 and v2c."""

import contextlib
from typing import Any

from bridge.snmp import ber, plain
from bridge.snmp.messages import (
    GET,
    GET_NEXT,
    RESPONSE,
    V1,
    CommunityMessage,
    Error,
    Malformed,
    community_message,
    pdu,
)
from collectors.profiles.addresses import SYS_DESCR
from collectors.profiles.simulator.device import Options, SimulatedDevice
from collectors.profiles.values import Raw


class AgentOptions(Options):
    community: str | None = None
    """The only one that is answered. By default, any is."""


class SimulatedAgent(SimulatedDevice[AgentOptions]):
    options_model = AgentOptions

    def receive(self, data: bytes) -> None:
        with contextlib.suppress(Malformed):
            message = plain.message(data)
            if isinstance(message, CommunityMessage) and message.pdu.kind in (GET, GET_NEXT):
                self._answer(message)

    def _answer(self, message: CommunityMessage) -> None:
        if self.options.community is not None and message.community != self.options.community.encode():
            return
        asked, varbinds, lacking = message.pdu, b"", 0
        cells: dict[Any, Raw] = {SYS_DESCR: f"Simulated {self.profile.title}".encode(), **self.cells}
        for position, name in enumerate(asked.names, 1):
            oid = name if asked.kind == GET else min((other for other in cells if other > name), default=None)
            missing = ber.NO_SUCH_OBJECT if asked.kind == GET else ber.END_OF_MIB_VIEW
            varbinds += ber.varbind(ber.arcs(oid or name), _encoded(cells[oid]) if oid in cells else missing)
            lacking = lacking or position * (oid not in cells)
        reply = pdu(RESPONSE, asked.request_id, varbinds)
        if lacking and message.version == V1:
            as_asked = b"".join(ber.varbind(ber.arcs(name), ber.NULL) for name in asked.names)
            reply = pdu(RESPONSE, asked.request_id, as_asked, Error.NO_SUCH_NAME, lacking)
        self.send(community_message(message.version, message.community, reply))


def _encoded(value: Raw) -> bytes:
    if isinstance(value, int) and -(2**31) <= value < 2**31:
        return ber.integer(value)
    return ber.tlv(ber.OCTETS, value if isinstance(value, bytes) else str(value).encode())


SIMULATOR = SimulatedAgent
