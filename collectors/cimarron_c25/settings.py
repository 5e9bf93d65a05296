"""The keys that a C25 adds to a device's settings."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PlainValidator, ValidationInfo, WithJsonSchema

from bridge.config.faults import Fault, Repair
from bridge.config.fields import Context, resolve
from bridge.config.settings import DeviceSettings
from bridge.errors import suggest

from .formats import READERS
from .tables import AliasTable, MessageTable, load_aliases, load_messages
from .template import Template, compile_template

_NAMES = ["auto", *READERS]
_FORMAT_SCHEMA = {"anyOf": [{"enum": _NAMES}, {"type": "string", "pattern": r"^\$\$"}], "default": "auto"}
_PATH_SCHEMA = WithJsonSchema({"type": "string"})


def _format(given: object) -> str | Template:
    text = str(given).strip()
    if text.startswith("$"):
        return compile_template(text)
    name = text.lower().replace("-", "_").replace(" ", "_")
    if name not in _NAMES:
        raise ValueError(f"neither a $$FORMAT string nor a known format; {suggest(name, _NAMES)}")
    return name


def _table(load: Callable[..., object]) -> PlainValidator:
    def validate(given: object, info: ValidationInfo) -> object:
        if not isinstance(given, str | Path):
            raise ValueError("expected the path of a file")
        return load(resolve(given, info), skip_bad_rows=(info.context or Context()).skip_bad_rows)

    return PlainValidator(validate)


class C25Settings(DeviceSettings):
    format: Annotated[str | Template, PlainValidator(_format), WithJsonSchema(_FORMAT_SCHEMA)] = "auto"
    """The serial output type that the C25 is set to, or its $$FORMAT,SO,...$ string."""
    aliases: Annotated[AliasTable, _table(load_aliases), _PATH_SCHEMA] = Field(default_factory=AliasTable)
    """A file of unit IDs, each with its alias and assignment."""
    messages: Annotated[MessageTable, _table(load_messages), _PATH_SCHEMA] = Field(default_factory=MessageTable)
    """The C25's message table. Rows whose beep value is at least 2 are emergencies."""
    decimal_aliases: bool = False
    """For a $$FORMAT string with &SRC: the alias table's IDs are decimal too, and not hexadecimal as on the C25."""
    probe: bool = True
    """Ask for the firmware version at each poll, as a sign of life. Turn it off for a receive-only cable."""

    expendable = (*DeviceSettings.expendable, "aliases", "messages")

    @classmethod
    def repair(cls, given: dict[str, Any], fault: Fault) -> Repair:
        if "probe" in (fault.top, fault.meant):  # the line may be one that nothing must be sent on
            return {fault.place[:1]: None, ("probe",): False}
        if fault.top == "decimal_aliases":  # read in the wrong base, the table would name the wrong units
            return {("decimal_aliases",): None, ("aliases",): None}
        return super().repair(given, fault)
