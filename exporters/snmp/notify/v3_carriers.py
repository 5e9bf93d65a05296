"""v3 notifications. A trap is sent under our engine ID; an inform under the receiver's, which must be discovered."""

import asyncio
from collections import deque

from exporters.snmp.engine import Engine
from exporters.snmp.notify.carriers import Reply, Undelivered, as_response, new_id, verdict
from exporters.snmp.notify.notifications import Notice
from exporters.snmp.settings import User
from exporters.snmp.usm import Insecure, Usm, claimed, flags_of
from exporters.snmp.view.standard import COUNTER_AT
from exporters.snmp.wire import fast, plain
from exporters.snmp.wire.messages import (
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


class UserCarrier:
    def __init__(self, engine: Engine, user: User, own_usm: Usm | None) -> None:
        """With the agent's security model it sends traps, and without it informs."""
        self._engine, self._user, self._own_usm = engine, user, own_usm
        self._usm: Usm | None = None
        self._discovered = False
        self._sent: deque[int] = deque(maxlen=16)  # message ids: on a slow link an earlier try is answered
        self._echo = b""  # the last inform's scoped PDU, as a response

    def message(self, notice: Notice, request_id: int, own_address: str) -> bytes:
        self._sent.append(message_id := new_id())
        if self._own_usm:
            usm, kind, flags = self._own_usm, TRAP, flags_of(self._user)
        elif self._usm and self._discovered:
            usm, kind, flags = self._usm, INFORM, flags_of(self._user) | REPORTABLE
        else:  # RFC 3414, 4
            return v3_message(message_id, REPORTABLE, no_security(), scoped_pdu(b"", pdu(GET, request_id, b"")))
        encoded = notice.as_v2(kind, request_id, self._engine.ticks())
        self._echo = scoped_pdu(self._engine.id, as_response(encoded))
        return usm.seal(message_id, flags, self._user, scoped_pdu(self._engine.id, encoded))

    async def judge(self, data: bytes, request_id: int) -> Reply:
        reply = fast.message(data) or plain.message(data)
        if not isinstance(reply, Envelope) or reply.message_id not in self._sent or reply.security_model != USM:
            return Reply.UNRELATED
        flags = reply.flags & (AUTH | PRIVACY)
        if not flags:
            return await self._unsigned(reply)
        if not self._usm or flags == PRIVACY or reply.encrypted != bool(flags & PRIVACY):
            return Reply.UNRELATED
        try:
            opened = self._usm.open(data, reply)
        except Insecure:
            return Reply.UNRELATED
        if (opened.engine_id, opened.user) != (self._usm.authority, self._user.name.encode()):
            return Reply.UNRELATED
        if (opened.scoped_pdu, flags) == (self._echo, flags_of(self._user)):
            return Reply.ACKNOWLEDGED
        answer = plain.scoped_pdu(opened.scoped_pdu).pdu
        if answer.kind != REPORT:
            return verdict(answer, request_id) if flags == flags_of(self._user) else Reply.UNRELATED
        self._expect(answer, "usmStatsNotInTimeWindows")
        return Reply.SEND_AGAIN

    def failed(self) -> None:
        """The receiver may have a new engine ID, and not all say so."""
        self._discovered = False

    async def _unsigned(self, reply: Envelope) -> Reply:
        report = plain.scoped_pdu(reply.body).pdu
        engine_id, _ = claimed(reply)
        if report.kind != REPORT or not 5 <= len(engine_id) <= 32:
            return Reply.UNRELATED
        if self._discovered:
            self._expect(report, "usmStatsUnknownEngineIDs")
        if engine_id == self._engine.id:
            raise Undelivered("the receiver has this agent's own engine ID")
        if not self._usm or self._usm.authority != engine_id:
            self._usm = await asyncio.to_thread(Usm, self._engine, [self._user], engine_id)
        self._discovered = True
        return Reply.SEND_AGAIN

    def _expect(self, report: Pdu, harmless: str) -> None:
        counter = COUNTER_AT.get(report.names[0]) if report.names else None
        if counter != harmless:
            raise Undelivered(f"the receiver reports {counter or 'an error'}: check its user {self._user.name}")
