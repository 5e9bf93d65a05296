"""The config of a device that a profile describes."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from bridge.config.faults import Fault, Repair
from bridge.config.fields import Period, Section
from bridge.config.settings import DeviceSettings
from bridge.snmp.credentials import Aes, CommunityName, Password, Version, length, protocol_name
from collectors.profiles.fields import Dialect, refuse
from collectors.profiles.form import Asks, Points, Profile


@cache
def _points_adapter() -> TypeAdapter[Any]:
    return TypeAdapter(Points)


class ProfileSettings(DeviceSettings):
    """Each profile has a subclass of its own, which holds it and its defaults."""

    points: Points = Field({})
    """Further readings for this device, written as in a profile. Each replaces the profile's reading with the same key.
    """

    written: ClassVar[Profile]  # as in its file
    others: ClassVar[Callable[[], Mapping[str, Profile]]]  # reads every other profile's file

    @classmethod
    def repair(cls, given: dict[str, Any], fault: Fault) -> Repair:
        """Without a misspelt `unit` or `scale`, the device would show values that are not true."""
        harmless = (*cls.expendable, "allow")
        known_key = fault.top in harmless or (len(fault.place) == 1 and fault.is_only(*harmless))
        return super().repair(given, fault) if known_key else {(): None}

    @field_validator("points", mode="wrap")
    @classmethod
    def _in_the_profiles_dialect(cls, given: Any, _: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        return _points_adapter().validate_python(
            given, context=Dialect(protocol=cls.written.protocol, base=cls.written.base)
        )

    @model_validator(mode="after")
    def _fits_the_profile(self) -> Self:
        refuse(self.profile().problems())
        return self

    def profile(self) -> Profile:
        """With this device's additions."""
        return self.written.model_copy(update={"points": self.written.points | self.points})

    def doubts(self) -> Iterable[tuple[str, str]]:
        if not (self.points or self.written.points or self.written.alarms):
            yield "type", "this profile is empty, so the device will be down; give the device `points`"


class User(Section):
    name: Annotated[str, length(1, 32)]
    """The user's name on the device."""
    auth: Annotated[
        Literal["sha1", "sha224", "sha256", "sha384", "sha512", "md5", "none"], BeforeValidator(protocol_name)
    ] = "sha256"
    """The authentication protocol. MD5 is weak."""
    auth_password: Password | None = None
    """The password for authentication. It is required unless `auth` is `none`."""
    privacy: Annotated[Literal[Aes, "des", "none"], BeforeValidator(protocol_name)] = "aes128"
    """The encryption. DES is weak. The variants of AES are the same as in `snmp.users`."""
    privacy_password: Password | None = None
    """The password for encryption. It is required unless `privacy` is `none`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.auth == "none") != (self.auth_password is None):
            raise ValueError("give either an auth_password or auth: none")
        if (self.privacy == "none") != (self.privacy_password is None):
            raise ValueError("give either a privacy_password or privacy: none")
        if self.auth == "none" and self.privacy != "none":
            raise ValueError("SNMP has no privacy without auth")
        return self


class SnmpDevice(ProfileSettings):
    community: CommunityName | None = None
    """The community for SNMP v1 and v2c. The default is `public`."""
    user: User | None = None
    """The user for SNMP v3. Give either this or `community`."""
    version: Version | None = None
    """The SNMP version. The default is `2c`, or `3` if there is a `user`. Old equipment may need `1`."""

    link_kinds = ("snmp", "udp")
    secret_keys = ("community", "user", "version")

    @model_validator(mode="after")
    def _one_credential(self) -> Self:
        if self.community and self.user:
            raise ValueError("give either a community or a user")
        if self.version and (self.version == "3") != (self.user is not None):
            raise ValueError("version 3 goes with a user, and versions 1 and 2c with a community")
        return self

    def remarks(self) -> Iterable[str]:
        if not (self.community or self.user or self.url.scheme == "replay"):
            yield "no community is given, so the usual default is used"


class ModbusDevice(ProfileSettings):
    unit: int = Field(1, ge=0, le=255)
    """The device's address on its bus, which manuals also call the slave ID."""
    timeout: Period = 1
    """How long to wait for each reply."""

    link_kinds = ("modbus", "serial", "tcp", "rfc2217", "telnet")

    @model_validator(mode="after")
    def _not_a_broadcast(self) -> Self:
        if self.unit == 0 and self.url.scheme not in ("modbus", "replay"):
            refuse([(("unit",), "on a serial bus 0 means every unit, and none answers; use the device's own address")])
        return self

    def clash(self, other: DeviceSettings) -> tuple[str, str] | None:
        if self.url.scheme == "replay":
            return None
        if not isinstance(other, ModbusDevice):
            return super().clash(other)
        if self.url.scheme != other.url.scheme:
            return "url", "reaches this port by another kind of link"
        if self.url.scheme in ("serial", "rfc2217") and self.serial != other.serial:
            return "serial", f"runs this bus at {other.serial.baud} baud; give both the same `serial` settings"
        if self.unit == other.unit and self.url.scheme != "modbus":
            return "unit", f"is unit {self.unit} of this bus already"
        return None


class LinesDevice(ProfileSettings):
    ask: Asks = ()
    """Further requests for this device, written as in a profile."""

    def profile(self) -> Profile:
        return super().profile().model_copy(update={"ask": self.written.ask + self.ask})

    def remarks(self) -> Iterable[str]:
        """Only its author knows that a request changes nothing, so the device's owner is shown each one."""
        if requests := [repr(ask.send)[1:] for ask in self.profile().ask]:
            yield f"each poll sends {', '.join(requests)}"
