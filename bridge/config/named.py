"""A section whose keys are names that the user chooses."""

from collections.abc import Iterable
from typing import Any, ClassVar

from pydantic import ConfigDict, model_validator

from bridge.config.faults import Fault, Place, Repair
from bridge.config.fields import NAME, Section


class Named(Section):
    """A subclass names the model of its parts twice: as `part`, and as the type of `__pydantic_extra__`'s values."""

    model_config = ConfigDict(extra="allow", json_schema_extra={"propertyNames": {"pattern": f"^{NAME.pattern}$"}})

    part: ClassVar[type[Section]]

    @classmethod
    def repair(cls, given: dict[str, Any], fault: Fault) -> Repair:
        """A mistake costs no more than the part that it is in."""
        if not fault.place:
            return {(): None}
        name, part = fault.place[:1], given.get(str(fault.top))
        if fault.duplicate and fault.place == name:
            return {}
        if not isinstance(part, dict):
            return {name: None}
        inner = Fault(fault.place[1:], fault.text, fault.line, fault.duplicate, fault.valid, fault.value)
        return {name + place: value for place, value in cls.part.repair(part, inner).items()}

    def doubts(self) -> Iterable[tuple[str, str]]:
        parts = self.model_extra or {}
        return [(f"{name}.{key}", doubt) for name, part in parts.items() for key, doubt in part.doubts()]

    def device_globs(self) -> Iterable[tuple[Place, str]]:
        """Each glob that must match a device, with its place in the section."""
        return ()

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, given: Any) -> Any:
        return {} if given is None else given
