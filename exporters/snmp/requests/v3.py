"""Admits v3 requests, and reports to a manager why it does not (RFC 3412, 7.2; RFC 3414, 3.2)."""

from collections import Counter

from bridge.snmp import ber, plain
from bridge.snmp.messages import (
    AUTH,
    GET,
    GET_BULK,
    GET_NEXT,
    INFORM,
    PRIVACY,
    REPORT,
    REPORTABLE,
    SET,
    USM,
    Envelope,
    Malformed,
    Pdu,
    no_security,
    pdu,
    scoped_pdu,
    v3_message,
)
from exporters.snmp.engine import Engine
from exporters.snmp.requests.request import OVERHEAD, Request
from exporters.snmp.settings import SnmpSettings
from exporters.snmp.usm import Insecure, Usm, claimed, flags_of
from exporters.snmp.view.standard import COUNTERS
from exporters.snmp.wire import fast
from exporters.snmp.wire.listener import Send

_REQUESTS = (GET_BULK, GET_NEXT, GET, SET)
_LOCAL_ENGINE = bytes.fromhex("8000000006")  # RFC 5343
_OVERHEAD = OVERHEAD + 44  # besides the security parameters and the context's engine ID


class V3Requests:
    def __init__(self, settings: SnmpSettings, engine: Engine, usm: Usm, counts: Counter[str]) -> None:
        self._engine, self._usm, self._counts = engine, usm, counts
        self._users = {user.name.encode(): user for user in settings.users}
        self._settings = settings

    def admit(self, data: bytes, envelope: Envelope, send: Send) -> Request | None:
        """Raises `Malformed`."""
        flags = envelope.flags & (AUTH | PRIVACY)
        if envelope.security_model != USM or flags == PRIVACY:
            self._counts["snmpInvalidMsgs" if envelope.security_model == USM else "snmpUnknownSecurityModels"] += 1
            return None
        if envelope.encrypted != bool(flags & PRIVACY):
            raise Malformed
        try:
            # pysnmp lets some messages with no user or no signature through, so neither rests on it alone.
            if not flags:
                known = claimed(envelope)[1] in self._users
                raise Insecure("usmStatsUnsupportedSecLevels" if known else "usmStatsUnknownUserNames")
            opened = self._usm.open(data, envelope)
            user = self._users.get(opened.user)
            if not user or opened.engine_id != self._engine.id:
                raise Insecure("usmStatsUnknownUserNames")
            if flags != flags_of(user):
                raise Insecure("usmStatsUnsupportedSecLevels")
            try:
                engine_id, context, request = fast.scoped_pdu(opened.scoped_pdu) or plain.scoped_pdu(opened.scoped_pdu)
            except Malformed:
                raise Insecure("usmStatsDecryptionErrors") from None
        except Insecure as failure:
            self._refuse(envelope, failure, send)
            return None
        except Malformed:
            if claimed(envelope)[0] == self._engine.id:
                raise
            self._refuse(envelope, Insecure("usmStatsUnknownEngineIDs"), send)
            return None
        unhandled = request.kind not in _REQUESTS or engine_id not in (self._engine.id, b"", _LOCAL_ENGINE)
        if unhandled or context:
            if report := self._report("snmpUnknownPDUHandlers" if unhandled else "snmpUnknownContexts", request):
                send(opened.seal(flags, report))
            return None
        largest = min(self._settings.largest_answer(request.kind, len(data)), envelope.max_size)
        room = largest - _OVERHEAD - len(envelope.security) - len(self._engine.id)
        engine_id = engine_id or self._engine.id
        return Request(
            request, False, user.name, user.write, room, lambda p: opened.seal(flags, scoped_pdu(engine_id, p))
        )

    def _refuse(self, envelope: Envelope, failure: Insecure, send: Send) -> None:
        engine = self._engine
        engine_id, user = claimed(envelope)
        counter = failure.counter if engine_id == engine.id else "usmStatsUnknownEngineIDs"
        request = None if envelope.encrypted else plain.scoped_pdu(envelope.body).pdu
        report = self._report(counter, request)
        if not report or not (request or envelope.flags & REPORTABLE):
            return
        if counter == "usmStatsNotInTimeWindows" and failure.seal:
            send(failure.seal(AUTH, report))  # signed, so that the manager may set its clock by it
        else:
            security = no_security(engine.id, engine.boots, engine.seconds(), user)
            send(v3_message(envelope.message_id, 0, security, report))

    def _report(self, counter: str, request: Pdu | None) -> bytes | None:
        """Count, and give the scoped PDU that says so. What expects no answer gets none."""
        self._counts[counter] += 1
        if request and request.kind not in (*_REQUESTS, INFORM):
            return None
        count = ber.varbind(
            ber.arcs((*COUNTERS[counter], 0)), ber.integer(self._counts[counter] % 2**32, ber.COUNTER32)
        )
        return scoped_pdu(self._engine.id, pdu(REPORT, request.request_id if request else 0, count))
