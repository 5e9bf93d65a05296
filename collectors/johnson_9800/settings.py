"""The family's settings: above all the six opcodes that only the owner's manual has."""

import re
from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationInfo, WithJsonSchema, field_validator, model_validator

from bridge.config.faults import Fault, Repair
from bridge.config.fields import Period, Section
from bridge.config.settings import DeviceSettings

from .catalogue import CATALOGUE
from .codec import Opcode

# STAND-INS, made up for the simulator. They are NOT the radio's opcodes, and on a radio could mean anything.
STAND_INS = {
    "ack": 0xD7,
    "nak": 0x9B,
    "bus_access_permitted": 0xC3,
    "power_on_request": 0xE9,
    "power_on": 0xAD,
    "radio_status": 0xB5,
}
# A simulator that uses them broadcasts this, and the collector sends nothing with them until it has heard it.
STAND_IN_MARK = b"SIMULATOR WITH STAND-IN OPCODES"

_TAKEN = {opcode.value: f"is {opcode.name.replace('_', ' ')}" for opcode in Opcode}
_TAKEN |= dict.fromkeys((0x09, 0x29, 0x44), "keys the transmitter")


def _opcode(given: object) -> int:
    text = hex(given) if type(given) is int else str(given).strip().lower()
    if re.fullmatch(r"[1-9][0-9]", text):
        raise ValueError(f"{text} could be decimal or hexadecimal; write it as the manual does, with 0x in front")
    if re.fullmatch(r"1[0-9][0-9]|2[0-4][0-9]|25[0-5]", text):
        value = int(text)
    elif match := re.fullmatch(r"(?:0x)?([0-9a-f]{1,2})h?", text):
        value = int(match[1], 16)
    else:
        raise ValueError("expected one byte as the manual prints it: 0x and two hexadecimal digits")
    if value in _TAKEN:
        raise ValueError(f"0x{value:02X} {_TAKEN[value]}; look this opcode up again, and never guess one")
    return value


_Opcode = Annotated[int, BeforeValidator(_opcode)]


class Opcodes(Section):
    ack: _Opcode
    """The opcode of ACK. Write each opcode as `0x` and two hexadecimal digits."""
    nak: _Opcode
    """The opcode of NAK."""
    bus_access_permitted: _Opcode
    """The opcode of BUS ACCESS PERMITTED."""
    power_on_request: _Opcode
    """The opcode of POWER ON REQUEST."""
    power_on: _Opcode
    """The opcode of CMD POWER ON."""
    radio_status: _Opcode
    """The opcode of the radio's reply to 0x52."""

    @model_validator(mode="after")
    def _all_differ(self) -> Self:
        names: dict[int, str] = {}
        for name, value in self:
            if names.setdefault(value, name) != name:
                raise ValueError(f"{names[value]} and {name} cannot both be 0x{value:02X}")
        return self

    @property
    def stand_in(self) -> bool:
        """Also when they were copied as numbers. Only these two are ever sent, and one alone may match by chance."""
        return (self.ack, self.power_on_request) == (STAND_INS["ack"], STAND_INS["power_on_request"])


def _or_stand_ins(given: object) -> object:
    if not isinstance(given, str):
        return given
    if given.strip().lower() != "stand_in":
        raise ValueError(f"expected the keys {', '.join(STAND_INS)}; or stand_in, for the simulator only")
    return STAND_INS


_SIX_KEYS = {
    "type": "object",
    "properties": {name: {"type": ["string", "integer"]} for name in STAND_INS},
    "required": list(STAND_INS),
    "additionalProperties": False,
}
OpcodesSetting = Annotated[
    Opcodes, BeforeValidator(_or_stand_ins), WithJsonSchema({"anyOf": [_SIX_KEYS, {"const": "stand_in"}]})
]


class JohnsonSettings(DeviceSettings):
    opcodes: OpcodesSetting | None = Field(None, validate_default=True)
    """Six opcodes from the service manual. Without them, the bridge only listens. Never guess one, because some key the
    transmitter.
    """
    trust_for: Period = 300
    """How long a reading keeps its value after a notification, when the bridge only listens."""
    address: int | None = Field(None, ge=2, le=254)
    """The bus address that `poll` or `check --connect` printed, if the radio has not been reset since."""

    def doubts(self) -> Iterable[tuple[str, str]]:
        if "group_id" in self.allow and not {"release_group_id", "split_group_id"} & set(self.allow):
            yield "allow", "without release_group_id, only a reset of the radio can undo group_id"

    @classmethod
    def repair(cls, given: dict[str, Any], fault: Fault) -> Repair:
        """Without sound opcodes the bridge can still listen."""
        return {("opcodes",): None, ("allow",): None} if fault.top == "opcodes" else super().repair(given, fault)

    @field_validator("opcodes")
    @classmethod
    def _needed_by_controls(cls, opcodes: Opcodes | None, info: ValidationInfo) -> Opcodes | None:
        if not opcodes and (allowed := [key for key in info.data.get("allow", ()) if key in CATALOGUE.control]):
            raise ValueError(f"allow has {', '.join(allowed)}, but without opcodes the bridge only listens")
        return opcodes
