"""v3 for one agent (RFC 3414). The keys, signatures and ciphers are pysnmp's.

pysnmp's own client keeps users by name in an engine, so two devices with one name and different passwords break each
other, and an engine for each device is too costly. This keeps only what one agent needs.
"""

import hmac
import time
from functools import lru_cache

from pyasn1.type import univ
from pysnmp.entity.config import AUTH_SERVICES, PRIV_SERVICES
from pysnmp.proto.error import ProtocolError, StatusInformation
from pysnmp.proto.secmod.rfc3414.service import UsmSecurityParameters

from bridge.snmp import ber, plain
from bridge.snmp.credentials import octets
from bridge.snmp.messages import (
    AUTH,
    GET,
    MAX_INTEGER,
    PRIVACY,
    REPORT,
    REPORTABLE,
    RESPONSE,
    Malformed,
    no_security,
    pdu,
    scoped_pdu,
    v3_message,
)
from bridge.snmp.protocols import AUTH_PROTOCOLS, PRIVACY_PROTOCOLS
from collectors.profiles.settings import User
from collectors.profiles.snmp import codec
from collectors.profiles.snmp.link import SendAgain

_NOT_IN_TIME, _UNKNOWN_ENGINE = codec.usm_counter(2), codec.usm_counter(4)
_MESSAGE = plain.sequence(version=univ.Integer(), header=plain.HEADER, security=univ.OctetString(), data=univ.Any())
_SCOPED = plain.sequence(engine_id=univ.OctetString(), context=univ.OctetString(), pdu=univ.Any())
_SECURITY = UsmSecurityParameters()


@lru_cache(maxsize=1024)
def _master_key(auth: str, password: bytes) -> univ.OctetString:
    return AUTH_SERVICES[AUTH_PROTOCOLS[auth]].hash_passphrase(password)


class UserSecurity:
    def __init__(self, user: User) -> None:
        """It takes some tens of milliseconds for a password that is new."""
        self._name, self._protocol = user.name.encode(), AUTH_PROTOCOLS[user.auth]
        self._auth, self._privacy = AUTH_SERVICES[self._protocol], PRIV_SERVICES[PRIVACY_PROTOCOLS[user.privacy]]
        self._flags = AUTH * (user.auth != "none") | PRIVACY * (user.privacy != "none")
        self._masters = [_master_key(user.auth, octets(p)) for p in (user.auth_password, user.privacy_password) if p]
        self._engine_id = b""
        self._hash = user.auth
        self._auth_key = self._privacy_key = univ.OctetString()
        self._boots, self._booted = 0, 0.0

    def seal(self, request: bytes, message_id: int) -> bytes:
        if not self._engine_id:
            return v3_message(message_id, REPORTABLE, no_security(), scoped_pdu(b"", pdu(GET, message_id, b"")))
        seconds = min(int(time.monotonic() - self._booted), MAX_INTEGER)
        data, salt = scoped_pdu(self._engine_id, request), b""
        if self._flags & PRIVACY:
            encrypted, salt = self._privacy.encrypt_data(self._privacy_key, (self._boots, seconds, None), data)
            data = ber.tlv(ber.OCTETS, bytes(encrypted))
        clock = ber.integer(self._boots) + ber.integer(seconds)

        def message(signature: bytes) -> bytes:
            engine, *rest = (ber.tlv(ber.OCTETS, bytes(p)) for p in (self._engine_id, self._name, signature, salt))
            security = ber.tlv(ber.SEQUENCE, engine + clock + b"".join(rest))
            return v3_message(message_id, self._flags | REPORTABLE, security, data)

        if not self._flags:
            return message(b"")
        # pysnmp would sign over the first run of zeros, and an engine ID may have one.
        size = self._auth.digest_length
        return message(hmac.digest(bytes(self._auth_key), message(bytes(size)), self._hash)[:size])

    def open(self, data: bytes, message_id: int) -> bytes:
        message = plain.decode(data, _MESSAGE)
        header, body = message[1], bytes(message[3])
        if int(header[0]) != message_id or len(header[2]) != 1:
            raise Malformed
        flags, security = header[2][0] & (AUTH | PRIVACY), plain.decode(bytes(message[2]), _SECURITY)
        engine_id, boots, seconds = bytes(security[0]), int(security[1]), int(security[2])
        if flags and (not engine_id or engine_id != self._engine_id or flags not in (AUTH & self._flags, self._flags)):
            raise Malformed
        try:
            if flags:
                self._auth.authenticate_incoming_message(self._auth_key, security[4], data)
            if flags & PRIVACY:
                encrypted = plain.decode(body, univ.OctetString())
                body = bytes(self._privacy.decrypt_data(self._privacy_key, (boots, seconds, security[5]), encrypted))
        except (StatusInformation, ProtocolError):
            raise Malformed from None
        answer = bytes(plain.decode(body, _SCOPED)[2])
        if answer[0] == REPORT:
            report = codec.read(answer)
            if engine_id and (
                not self._engine_id or (report and report.varbinds.keys() & {_NOT_IN_TIME, _UNKNOWN_ENGINE})
            ):
                self._learn(engine_id, boots, seconds)
                raise SendAgain(answer)
        elif answer[0] != RESPONSE or flags != self._flags:  # values count only if they are as safe as the request
            raise Malformed
        return answer

    def _learn(self, engine_id: bytes, boots: int, seconds: int) -> None:
        """A forged report costs a poll at worst, since only a signed answer to our own message is ever believed."""
        self._engine_id, self._boots, self._booted = engine_id, boots, time.monotonic() - seconds
        if self._flags:
            self._auth_key = self._auth.localize_key(self._masters[0], univ.OctetString(engine_id))
        if self._flags & PRIVACY:
            self._privacy_key = self._privacy.localize_key(
                self._protocol, self._masters[1], univ.OctetString(engine_id)
            )
