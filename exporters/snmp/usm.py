"""v3 security. Keys, signatures, encryption and the time window are all pysnmp's User-based Security Model.

It is handed messages whose PDUs stay bytes, as building pyasn1 objects for them would take most of the time.
Importing this module costs 10 MB, so it is imported only for a config with users.
"""

from collections.abc import Callable, Iterable
from types import SimpleNamespace
from typing import Any, ClassVar, NamedTuple

from pyasn1.type import univ
from pysnmp.entity import config
from pysnmp.entity.engine import SnmpEngine
from pysnmp.proto import rfc1902, rfc1905
from pysnmp.proto.error import StatusInformation
from pysnmp.proto.secmod.rfc3414.service import SnmpUSMSecurityModel, UsmSecurityParameters

from bridge.snmp import ber, plain
from bridge.snmp.messages import (
    AUTH,
    MAX_DATAGRAM,
    PRIVACY,
    REPORTABLE,
    USM,
    V3,
    Envelope,
    Malformed,
    v3_message,
)
from bridge.snmp.protocols import AUTH_PROTOCOLS, PRIVACY_PROTOCOLS
from exporters.snmp.engine import Engine
from exporters.snmp.settings import User, octets
from exporters.snmp.view.standard import COUNTER_AT

_LEVELS = {0: 1, AUTH: 2, AUTH | PRIVACY: 3}
# The model keeps something of each message, and of a damaged one for ever. So it is replaced after this many.
MESSAGES_PER_MODEL = 256
Seal = Callable[[int, bytes], bytes]  # from msgFlags and a scoped PDU to the answer


class Opened(NamedTuple):
    engine_id: bytes
    user: bytes
    scoped_pdu: bytes
    seal: Seal  # call it once at most


class Insecure(Exception):
    """A message failed the check that this counter counts."""

    def __init__(self, counter: str, seal: Seal | None = None) -> None:
        self.counter, self.seal = counter, seal


def flags_of(user: User) -> int:
    return AUTH if user.privacy == "none" else AUTH | PRIVACY


def claimed(envelope: Envelope) -> tuple[bytes, bytes]:
    """The engine ID and the user that a message names, unchecked."""
    parameters = plain.decode(envelope.security, UsmSecurityParameters())
    return bytes(parameters[0]), bytes(parameters[3])


class Usm:
    _spare: ClassVar[list["Usm"]] = []  # the one that was given up last

    def __init__(self, engine: Engine, users: Iterable[User], authority: bytes) -> None:
        """`authority` is the engine ID that keys are made for: ours, or an inform's receiver's. It takes 0.2 s."""
        self.authority, self._users = authority, tuple(users)
        # Given an ID, pysnmp would count its boots in the temp directory.
        self._engine = SnmpEngine()
        own_id, boots, seconds = self._engine.get_mib_builder().import_symbols(
            "__SNMP-FRAMEWORK-MIB", "snmpEngineID", "snmpEngineBoots", "snmpEngineTime"
        )
        own_id.syntax = self._engine.snmpEngineID = own_id.syntax.clone(engine.id)
        boots.syntax = boots.syntax.clone(engine.boots)
        self._own, self._boots = engine, boots
        seconds.syntax = SimpleNamespace(clone=lambda: rfc1902.Integer32(self._own.seconds()))  # not the wall clock
        for user in self._users:
            config.add_v3_user(
                self._engine,
                user.name.encode(),
                AUTH_PROTOCOLS[user.auth],
                octets(user.auth_password),
                PRIVACY_PROTOCOLS[user.privacy],
                user.privacy_password and octets(user.privacy_password),
                securityEngineId=authority,
            )
        self._model, self._messages = SnmpUSMSecurityModel(), 0

    @classmethod
    def take_over(cls, engine: Engine, users: Iterable[User]) -> "Usm | None":
        """The agent's from before a reload, if it has the same keys. For a new one, pysnmp compiles its MIBs."""
        spare = cls._spare.pop() if cls._spare else None
        if not spare or (spare.authority, spare._users) != (engine.id, tuple(users)):
            return None
        spare._own, spare._model, spare._messages = engine, SnmpUSMSecurityModel(), 0
        return spare

    def give_up(self) -> None:
        """For an agent that has stopped."""
        self._spare[:] = [self]

    def open(self, data: bytes, envelope: Envelope) -> Opened:
        """Check and decrypt. Raises `Insecure` or `Malformed`."""
        self._follow_boots()
        if (messages := self._messages) >= MESSAGES_PER_MODEL:
            self._model, messages = SnmpUSMSecurityModel(), 0
        self._messages, model = messages + 1, self._model

        def sealer(state: int) -> Seal:
            return lambda flags, scoped: self._generate(
                model.generate_response_message, envelope.message_id, flags, b"", scoped, state, None
            )

        level, incoming = _LEVELS[envelope.flags & (AUTH | PRIVACY)], _Incoming(envelope.body)
        try:
            engine_id, user, scoped, _, state = model.process_incoming_message(
                self._engine, V3, envelope.max_size, envelope.security, USM, level, data, incoming
            )
        except StatusInformation as status:
            if "oid" not in status:
                raise Malformed from None
            raise Insecure(COUNTER_AT[tuple(status["oid"])], sealer(status["securityStateReference"])) from None
        except Exception:  # damaged input gets many kinds of error out of pyasn1
            raise (Insecure("usmStatsDecryptionErrors") if incoming.decrypted else Malformed()) from None
        return Opened(bytes(engine_id), bytes(user), bytes(scoped), sealer(state))

    def seal(self, message_id: int, flags: int, user: User, scoped: bytes) -> bytes:
        """A trap, or with `REPORTABLE` an inform."""
        self._follow_boots()
        return self._generate(self._model.generate_request_message, message_id, flags, user.name.encode(), scoped)

    def _follow_boots(self) -> None:
        if self._boots.syntax != self._own.boots:
            self._boots.syntax = self._boots.syntax.clone(self._own.boots)

    def _generate(self, generate: Any, message_id: int, flags: int, user: bytes, scoped: bytes, *more: Any) -> bytes:
        message, level = _Outgoing(b""), _LEVELS[flags & (AUTH | PRIVACY)]
        message.head = (message_id, flags)
        pdu = (_Confirmed if flags & REPORTABLE else _Unconfirmed)(scoped)
        authority, name = univ.OctetString(self.authority), univ.OctetString(user)
        return bytes(generate(self._engine, V3, message, MAX_DATAGRAM, USM, authority, name, level, pdu, *more)[1])


# What follows stands in for pysnmp's SNMPv3Message, as far as the security model looks into one.
_PLAINTEXT, _ENCRYPTED, _SECURITY, _DATA = 0, 1, 2, 3  # positions in the msgData choice, and in the message
_PLAINTEXT_TYPE = univ.Any()  # one for all: decoding by it ties it in a circle, which only the collector can free


class _Incoming:
    def __init__(self, body: bytes) -> None:
        self._body = body
        self.decrypted = False

    def getComponentByPosition(self, position: int) -> Any:
        if position == _DATA:
            return self
        if self.decrypted:
            return _PLAINTEXT_TYPE
        return univ.OctetString(self._body) if position == _ENCRYPTED else univ.Any(self._body)

    def setComponentByPosition(self, _: int) -> "_Incoming":
        self.decrypted = True  # the model asks this only for the type of the plaintext
        return self

    def getName(self) -> str:
        return "opaque"


class _Outgoing(univ.Any):  # type: ignore[misc]
    head = (0, 0)
    _security = _data = b""

    def getComponentByPosition(self, position: int) -> Any:
        return self

    def setComponentByPosition(self, position: int, value: Any = None, **_: bool) -> "_Outgoing":
        if position == _SECURITY:
            self._security = bytes(value)
        elif position != _DATA:
            self._data = bytes(value) if position == _PLAINTEXT else ber.tlv(ber.OCTETS, bytes(value))
        return self

    def asOctets(self) -> bytes:
        return v3_message(*self.head, self._security, self._data)


class _Unconfirmed(univ.Any):  # type: ignore[misc]
    """A scoped PDU. The model asks for its kind, to know whose clock the message carries."""

    kind = rfc1905.ResponsePDU

    def getComponentByPosition(self, _: int) -> "_Unconfirmed":
        return self

    def getComponent(self) -> Any:
        return self.kind


class _Confirmed(_Unconfirmed):
    kind = rfc1905.InformRequestPDU
