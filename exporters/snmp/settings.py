"""The config's `snmp` section."""

import ipaddress
import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo, WithJsonSchema, model_validator

from bridge.config.addresses import in_decimal
from bridge.config.faults import Fault, Place, Repair, resembles
from bridge.config.fields import (
    Address,
    AnyCase,
    Duration,
    Endpoint,
    OneOrMore,
    Period,
    Section,
    parse_endpoint,
)
from bridge.errors import suggest
from bridge.exporter import ExportRequest
from bridge.model import Severity
from bridge.snmp.ber import Oid
from bridge.snmp.credentials import Aes, CommunityName, Password, Version, length, protocol_name
from bridge.snmp.credentials import octets as octets
from bridge.snmp.messages import GET_BULK, MAX_DATAGRAM, MAX_INTEGER

ENTERPRISES = (1, 3, 6, 1, 4, 1)
EXAMPLE_ENTERPRISE = 32473  # RFC 5612
DEFAULT_ROOT = (*ENTERPRISES, EXAMPLE_ENTERPRISE, 1)
FRAME = 1452  # what an Ethernet frame holds of a datagram, over IPv6 too
_TEXT_OR_NUMBER = WithJsonSchema({"type": ["string", "integer"]})


def _root(given: object) -> Oid:
    match = re.fullmatch(r"([0-9]{1,10})|\.?1\.3\.6\.1\.4\.1((?:\.[0-9]{1,10}){2,8})", str(given).strip())
    own = () if not match else (int(match[1]), 1) if match[1] else tuple(map(int, match[2][1:].split(".")))
    if not own or not all(0 < arc <= MAX_INTEGER for arc in own):
        raise ValueError("expected your enterprise number, such as 32473, or an OID below it: 1.3.6.1.4.1.32473.7")
    return ENTERPRISES + own


def parse_engine_id(given: object) -> bytes:
    digits = str(given).lower().removeprefix("0x").replace(":", "")
    if not re.fullmatch(r"([0-9a-f]{2}){5,32}", digits) or set(digits) in ({"0"}, {"f"}):
        raise ValueError("expected 5 to 32 bytes in hexadecimal, not all 00 or all ff, such as 80007ed90468696c6c")
    return bytes.fromhex(digits)


def _network(given: object) -> ipaddress.IPv4Network | ipaddress.IPv6Network:
    try:
        return ipaddress.ip_network(in_decimal(str(given).strip()), strict=False)
    except ValueError:
        raise ValueError("expected an address or a network, such as 192.0.2.0/24 or 2001:db8::/32") from None


def _receiver(given: object) -> Endpoint:
    endpoint = parse_endpoint(given, 162)
    if not endpoint.port:
        raise ValueError("a receiver's port cannot be 0")
    return endpoint


def _source(given: object, info: ValidationInfo) -> str:
    try:
        own = ipaddress.ip_address(in_decimal(str(given).strip().strip("[]")))
    except ValueError:
        raise ValueError("expected one of this machine's addresses, such as 192.0.2.7, with no port") from None
    try:
        version = ipaddress.ip_address(info.data["address"].host).version
    except (KeyError, ValueError):  # a name may have addresses of both kinds
        return str(own)
    if own.version != version and not own.is_unspecified:
        raise ValueError("it cannot reach the target's address: one is IPv4 and the other IPv6")
    return str(own)


Network = Annotated[
    ipaddress.IPv4Network | ipaddress.IPv6Network, PlainValidator(_network), WithJsonSchema({"type": "string"})
]
Caption = Annotated[str, length(0, 255)]


class Community(Section):
    name: CommunityName
    """The community string, which may read everything. A request with an unknown community, or from outside its
    `networks`, gets no answer and is counted in `snmpInBadCommunityNames`."""
    write: bool = False
    """Whether this community may also write, with SET."""
    networks: OneOrMore[Network] = ()
    """The addresses or networks that requests may come from, such as `192.0.2.0/24`. Without it, they may come from
    anywhere. List a community twice to let it write from fewer places than it reads."""


class User(Section):
    name: Annotated[str, length(1, 32)]
    """The user's name, in up to 32 bytes. Every user may read everything."""
    auth: Annotated[Literal["sha1", "sha224", "sha256", "sha384", "sha512"], BeforeValidator(protocol_name)] = "sha256"
    """The hash with which the user's messages are signed."""
    auth_password: Password
    """The password for signing, which needs at least 8 bytes."""
    privacy: Annotated[Literal[Aes, "none"], BeforeValidator(protocol_name)] = "aes128"
    """The cipher with which the user's messages are encrypted. With `none` they are only signed. `aes128` is net-snmp's
    `AES`, and `aes192` and `aes256` are its `AES-192` and `AES-256`. `aes192c` and `aes256c` are Cisco's variants,
    which net-snmp calls `AES-192-C` and `AES-256-C`. The variants differ only where the `auth` hash is shorter than the
    key, as with `sha1`."""
    privacy_password: Password | None = None
    """The password for encryption, which needs at least 8 bytes. It is required, except that you must leave it out with
    `privacy: none`."""
    write: bool = False
    """Whether this user may also write, with SET."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.privacy == "none") != (self.privacy_password is None):
            raise ValueError("give either a privacy_password or privacy: none")
        return self


class Target(Section):
    address: Annotated[Endpoint, PlainValidator(_receiver), _TEXT_OR_NUMBER]
    """The receiver's address or host name. The port is 162 unless you give one. A name is looked up again every 5
    minutes."""
    community: CommunityName | None = None
    """The community to send with, for v1 and v2c. A target needs either this or `user`."""
    user: str | None = None
    """The name of the entry in `users` to send as, for v3."""
    version: Version | None = None
    """The SNMP version. By default it is `2c` with a community, and `3` with a user. Version `1` has traps but no
    informs."""
    inform: bool = False
    """Whether to send informs, which are repeated until the receiver confirms them, in place of traps."""
    severity: Annotated[Severity, AnyCase] = Severity.WARNING
    """The lowest severity of alarm that is sent. Whatever this is, the target still gets `coldStart`, heartbeats, the
    end of any alarm that it was told of, and the shelving of an alarm that is not active."""
    timeout: Annotated[Period, Field(le=60)] = 2
    """How long to wait before an inform is sent again, up to 60 s. A wait of under 10 s grows by half with each try,
    until it reaches 10 s."""
    source: Annotated[str, PlainValidator(_source), WithJsonSchema({"type": "string"})] | None = None
    """The address of this machine to send notifications from. By default it is taken from `listen`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.community is None) == (self.user is None):
            raise ValueError("give either a community or a user")
        if self.version and (self.version == "3") != (self.user is not None):
            raise ValueError("version 3 goes with a user, and versions 1 and 2c with a community")
        if self.version == "1" and self.inform:
            raise ValueError("version 1 has no informs")
        return self


class SnmpSettings(Section):
    listen: Annotated[OneOrMore[Address], Field(min_length=1)] = (Endpoint("127.0.0.1", 1161),)
    """The UDP address and port on which the agent answers, or a list of them. `0.0.0.0:1161` lets other machines in.
    `[::]:1161` takes IPv4 too, unless the list also has an IPv4 address."""
    communities: tuple[Community, ...] = ()
    """The communities that may send v1 and v2c requests. There is no default community, so the section needs at least
    one of `communities`, `users` and `targets`."""
    users: tuple[User, ...] = ()
    """The users that may send v3 requests, or that a target sends as."""
    targets: tuple[Target, ...] = ()
    """The receivers to which alarms are sent, as traps or informs."""
    heartbeat: Annotated[Duration, Field(ge=0.1)] | None = None
    """The time between `rbHeartbeat` notifications. Without it, none are sent."""
    enterprise: Annotated[Oid, PlainValidator(_root), _TEXT_OR_NUMBER] = Field(32473, validate_default=True)
    """Your private enterprise number. `99999` puts the root of our objects at `1.3.6.1.4.1.99999.1`. A whole OID,
    such as `1.3.6.1.4.1.99999.7.2`, becomes the root itself."""
    engine_id: Annotated[bytes, PlainValidator(parse_engine_id), _TEXT_OR_NUMBER] | None = None
    """The v3 engine ID, as 5 to 32 bytes in hexadecimal. By default the bridge makes one at its first start, and keeps
    it in the state directory."""
    contact: Caption = ""
    """The text that the agent serves as `sysContact`."""
    location: Caption = ""
    """The text that the agent serves as `sysLocation`. `sysName` is always the site's `name`."""
    max_response: int = Field(MAX_DATAGRAM, ge=484, le=65507)
    """The size of the largest answer, from 484 to 65507 bytes. If you leave it out, the answer to a GETBULK is also
    held to 1452 bytes, which fit one Ethernet frame, unless the request itself was larger. Use 1400 on a network that
    loses fragments. A larger size makes walks quicker."""

    _framed: bool = True  # a reload compares this, but not which keys were given

    expendable = ("heartbeat", "contact", "location", "max_response", "communities", "users", "targets")
    restrictions = ("networks", "network", "source", "hosts", "allow", "acl")

    def model_post_init(self, _: Any) -> None:
        self._framed = "max_response" not in self.model_fields_set

    def largest_answer(self, kind: int, request_size: int) -> int:
        """A manager that sends more than a frame can take more."""
        return FRAME if self._framed and kind == GET_BULK and request_size <= FRAME else self.max_response

    @classmethod
    def repair(cls, given: dict[str, Any], fault: Fault) -> Repair:
        if not fault.place:
            return {(): None} if fault.duplicate else _ill_matched(given) or {(): None}
        if len(fault.place) > 1 and isinstance(given.get(str(fault.top)), list):
            return _repair_entry(given, fault)
        if fault.unknown and fault.may_be(cls.restrictions):  # it may be meant for any of them
            return {fault.place: None, ("communities",): None, ("users",): None}
        return super().repair(given, fault)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [user.name for user in self.users]
        problems = [f"two users are named {name}" for name in sorted(set(names)) if names.count(name) > 1]
        problems += [
            f"the user of the target {target.address} is not in users; {suggest(target.user, names)}"
            for target in self.targets
            if target.user is not None and target.user not in names
        ]
        if not (self.communities or self.users or self.targets):
            problems.append("give communities, users or targets: there is no default community")
        if problems:
            raise ValueError("\n".join(problems))
        return self


def _entries(given: dict[str, Any], key: str) -> dict[Place, dict[str, Any]]:
    listed = given[key] if isinstance(given.get(key), list) else []
    return {(key, position): entry for position, entry in enumerate(listed) if isinstance(entry, dict)}


def _ill_matched(given: dict[str, Any]) -> Repair:
    """Users who share a name, and targets whose user is not there."""
    users = _entries(given, "users")
    names = [user.get("name") for user in users.values()]
    twins = [place for place, user in users.items() if names.count(user.get("name")) > 1]
    orphans = [
        place for place, target in _entries(given, "targets").items() if target.get("user") not in (None, *names)
    ]
    return dict.fromkeys(twins + orphans)


def _repair_entry(given: dict[str, Any], fault: Fault) -> Repair:
    """An unknown key in an entry may be a restriction or a stronger protocol, unless it is surely something else."""
    if fault.is_only("write", "inform", "severity", "timeout") or fault.place[::2] == ("targets", "source"):
        return {fault.place: None}
    if fault.top == "targets" and fault.unknown and not fault.may_be(("user", "version", "auth", "priv")):
        return {fault.place: None}
    repair: Repair = {fault.place[:2]: None}
    communities = _entries(given, "communities")
    if broken := communities.get(fault.place[:2]):
        # A dash too many parts a name from its networks. And of entries with one name, the first that fits counts.
        parted = "name" not in broken and any(resembles(key, SnmpSettings.restrictions) for key in broken)
        for place, other in communities.items():
            uncovered = other.get("name") == broken.get("name") and other.get("write") and place > fault.place[:2]
            if uncovered or (parted and not other.get("networks")):
                repair[place] = None
    return repair


def root_of(request: ExportRequest) -> Oid:
    """The root OID for exported files."""
    settings: SnmpSettings | None = request.config.sections.get("snmp") if request.config else None
    return settings.enterprise if settings else DEFAULT_ROOT
