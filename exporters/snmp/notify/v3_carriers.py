"""v3 notifications. A trap is sent under our engine ID; an inform under the receiver's, which must be discovered."""

import asyncio

from bridge.snmp import plain
from bridge.snmp.messages import (
    AUTH,
    GET,
    INFORM,
    PRIVACY,
    REPORT,
    REPORTABLE,
    TRAP,
    USM,
    Envelope,
    Pdu,
    no_security,
    pdu,
    scoped_pdu,
    v3_message,
)
from exporters.snmp.engine import Engine
from exporters.snmp.notify.carriers import Carrier, Reply, Undelivered, as_response, new_id, remember, verdict
from exporters.snmp.notify.notifications import Notice
from exporters.snmp.settings import User
from exporters.snmp.usm import Insecure, Usm, claimed, flags_of
from exporters.snmp.view.standard import COUNTER_AT
from exporters.snmp.wire import fast


class UserCarrier(Carrier):
    def __init__(self, engine: Engine, user: User, own_usm: Usm | None) -> None:
        """With the agent's security model it sends traps, and without it informs."""
        self._engine, self._user, self._own_usm = engine, user, own_usm
        self._usm: Usm | None = None
        # By message id: the request id, and the inform's scoped PDU as a response. A discovery has neither.
        self._sent: dict[int, tuple[int, bytes]] = {}

    def message(self, notice: Notice, request_id: int, own_address: str) -> bytes:
        if self._own_usm:
            usm, kind, flags = self._own_usm, TRAP, flags_of(self._user)
        elif self._usm:
            usm, kind, flags = self._usm, INFORM, flags_of(self._user) | REPORTABLE
        else:
            return self._discovery()
        encoded, message_id = notice.as_v2(kind, request_id, self._engine.ticks()), new_id()
        remember(self._sent, message_id, (request_id, scoped_pdu(self._engine.id, as_response(encoded))))
        return usm.seal(message_id, flags, self._user, scoped_pdu(self._engine.id, encoded))

    def probe(self) -> bytes:
        """The receiver may have a new engine ID, and not all say so."""
        return self._discovery() if self._usm else b""

    async def read(self, data: bytes) -> tuple[Reply, int]:
        reply = fast.message(data) or plain.message(data)
        if not isinstance(reply, Envelope) or reply.message_id not in self._sent or reply.security_model != USM:
            return Reply.UNRELATED, 0
        request_id, echo = self._sent[reply.message_id]
        if reply.flags & (AUTH | PRIVACY):
            meaning = self._signed(data, reply, request_id, echo)
        else:
            meaning = await self._unsigned(reply, to_discovery=not echo)
        if meaning is Reply.SEND_AGAIN:
            self._sent.clear()  # all that is on its way will get the same report
        return meaning, request_id

    def _discovery(self) -> bytes:
        """RFC 3414, 4."""
        remember(self._sent, message_id := new_id(), (0, b""))
        return v3_message(message_id, REPORTABLE, no_security(), scoped_pdu(b"", pdu(GET, new_id(), b"")))

    def _signed(self, data: bytes, reply: Envelope, request_id: int, echo: bytes) -> Reply:
        flags = reply.flags & (AUTH | PRIVACY)
        if not self._usm or flags == PRIVACY or reply.encrypted != bool(flags & PRIVACY):
            return Reply.UNRELATED
        try:
            opened = self._usm.open(data, reply)
        except Insecure:
            return Reply.UNRELATED
        if (opened.engine_id, opened.user) != (self._usm.authority, self._user.name.encode()):
            return Reply.UNRELATED
        if (opened.scoped_pdu, flags) == (echo, flags_of(self._user)):
            return Reply.ACKNOWLEDGED
        answer = plain.scoped_pdu(opened.scoped_pdu).pdu
        if answer.kind != REPORT:
            return verdict(answer, request_id) if flags == flags_of(self._user) else Reply.UNRELATED
        self._expect(answer, "usmStatsNotInTimeWindows")
        return Reply.SEND_AGAIN

    async def _unsigned(self, reply: Envelope, *, to_discovery: bool) -> Reply:
        report = plain.scoped_pdu(reply.body).pdu
        engine_id, _ = claimed(reply)
        if report.kind != REPORT or not 5 <= len(engine_id) <= 32:
            return Reply.UNRELATED
        if not to_discovery:
            self._expect(report, "usmStatsUnknownEngineIDs")
        if engine_id == self._engine.id:
            raise Undelivered("the receiver has this agent's own engine ID")
        if not self._usm or self._usm.authority != engine_id:
            self._usm = await asyncio.to_thread(Usm, self._engine, [self._user], engine_id)
        elif to_discovery:
            return Reply.UNRELATED
        return Reply.SEND_AGAIN

    def _expect(self, report: Pdu, harmless: str) -> None:
        counter = COUNTER_AT.get(report.names[0]) if report.names else None
        if counter != harmless:
            raise Undelivered(f"the receiver reports {counter or 'an error'}: check its user {self._user.name}")
