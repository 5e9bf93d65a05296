"""Reads a profile's OIDs. GET is the only request that it can make."""

import asyncio
import contextlib
from collections.abc import Callable, Iterable, Sequence

from bridge.errors import Mismatch, NoReply, Rejected
from bridge.links.link import Channel
from bridge.session import Claim
from bridge.snmp import ber
from bridge.snmp.ber import Oid
from bridge.snmp.credentials import octets
from bridge.snmp.messages import REPORT, V1, V2C, Error
from collectors.profiles.addresses import SYS_DESCR
from collectors.profiles.asking import PROBES, AskingCollector, Culprit
from collectors.profiles.form import Profile
from collectors.profiles.playback import Playback
from collectors.profiles.scalars import as_text
from collectors.profiles.settings import SnmpDevice
from collectors.profiles.snmp import codec
from collectors.profiles.snmp.link import AgentLink, Community, Credential
from collectors.profiles.values import Raw

OIDS_AT_ONCE = 16  # about what fits in the 484 bytes that every agent must take
_AUTHORIZATION_ERROR = 16
_MISSING = codec.Element(ber.NO_SUCH_OBJECT[0], b"")
_REPORTS = {
    codec.usm_counter(1): "does not take this user's auth and privacy",
    codec.usm_counter(2): "does not keep to its own clock",
    codec.usm_counter(3): "does not know this user's name",
    codec.usm_counter(4): "does not keep to its own engine ID",
    codec.usm_counter(5): "refuses this user's auth or auth_password",
    codec.usm_counter(6): "refuses this user's privacy or privacy_password",
}


class SnmpCollector(AskingCollector[SnmpDevice, codec.Message, Oid]):
    _forbidden = False  # the last request was

    async def open_link(self) -> Channel:
        if self.settings.url.scheme == "replay":
            return await super().open_link()
        credential = await self._credential()
        return AgentLink(await super().open_link(), credential)

    async def _credential(self) -> Credential:
        settings = self.settings
        if settings.user:
            return await asyncio.to_thread(_user_security, settings)
        name = octets(settings.community) if settings.community else b"public"
        return Community(V1 if settings.version == "1" else V2C, name)

    def decoder(self) -> codec.Datagrams:
        return codec.Datagrams()

    def plan(self) -> Iterable[Sequence[Oid]]:
        oids = _oids(self.profile)
        return [oids[start : start + OIDS_AT_ONCE] for start in range(0, len(oids), OIDS_AT_ONCE)]

    def cells(self, item: Oid) -> Iterable[Oid]:
        return (item,)

    def other_witnesses(self) -> Iterable[Oid]:
        return [SYS_DESCR]

    async def misfit(self) -> Mismatch:
        if self._forbidden:
            return Mismatch("the device does not let this credential read, or wants more of auth and privacy")
        return await super().misfit()

    async def fits(self, other: Profile) -> bool:
        for oid in _oids(other)[:PROBES]:
            if await self._one(oid) is not None:
                return True
        return False

    async def remark_on_stranger(self) -> str:
        name = await self._one(SYS_DESCR)
        said = f"it calls itself {as_text(name)[:80]!r}; " if isinstance(name, bytes) else ""
        return f"{said}check the OIDs with snmpwalk, and that this credential may read them"

    def stand_in(self, exchanges: Sequence[tuple[bytes, bytes]]) -> Callable[[bytes], bytes]:
        answers = ((request, codec.read(reply)) for request, reply in exchanges)
        playback = Playback(
            (request, found.varbinds if found and not found.error else {}) for request, found in answers
        )

        def answer(request: bytes) -> bytes:
            names = list(asked.varbinds) if (asked := codec.read(request)) else []
            known = playback.answer(request, names)
            return b"" if known is None else codec.response(dict.fromkeys(names, _MISSING) | known)

        return answer

    async def _one(self, oid: Oid) -> Raw | None:
        with contextlib.suppress(Rejected):
            return (await self.read([oid]))[oid]
        return None

    async def read(self, items: Sequence[Oid]) -> dict[Oid, Raw | None]:
        try:
            (reply,) = await self.ask(codec.get(items), lambda _: Claim.LAST)
        except NoReply:
            raise NoReply(self._no_reply()) from None
        if reply.kind == REPORT:
            raise Mismatch(f"the device {_REPORTS.get(next(iter(reply.varbinds), b''), 'refuses this user')}")
        self._forbidden = reply.error == _AUTHORIZATION_ERROR
        if reply.error == Error.TOO_BIG or (not reply.error and reply.varbinds.keys() != set(map(codec.name, items))):
            raise Rejected
        if reply.error:
            raise Culprit(reply.position - 1)
        return {oid: codec.value(reply.varbinds[codec.name(oid)]) for oid in items}

    def _no_reply(self) -> str:
        settings = self.settings
        doubts = "the user's privacy and privacy_password" if settings.user else "the community"
        if not (settings.user or settings.version == "1"):
            doubts += ", whether it needs `version: 1`"
        return (
            f"no reply in {settings.timeout:g} s from {settings.url}; "
            f"check the address, {doubts}, and that the device lets this computer ask"
        )


def _oids(profile: Profile) -> list[Oid]:
    return list(dict.fromkeys(cell for _, (cell, *_) in profile.spans() if isinstance(cell, tuple)))


def _user_security(settings: SnmpDevice) -> Credential:
    from collectors.profiles.snmp.user import UserSecurity  # it costs 10 MB, which a community does not need

    assert settings.user
    return UserSecurity(settings.user)


COLLECTOR = SnmpCollector
