"""Which decoder to be, and which format it prints."""

from typing import Annotated, Literal

from pydantic import Field

from bridge.config.fields import AnyCase, Section

_BUILT_IN = "standard|classic|modat|bed|extended_bed|translated|cml|multichannel|display"
Format = Annotated[str, Field(pattern=rf"^({_BUILT_IN}|\$\$FORMAT,SO,.*\$)$")]
Port = Literal["right", "wrong_baud", "seven_bits"]


class Options(Section):
    model: Annotated[Literal["i", "ii", "iii"], AnyCase] = "ii"
    format: Format | None = None
    """By default as shipped: bed for the C25 I, and standard for the others."""
    assignments: bool = False
    """The second Standard layout, of a C25 III in message and assignment mode."""
    padded: bool = True
    pad_left: bool = False
    """Put the padding before each field, and not after it."""
    crlf: bool = False
    """End each line with CR and LF."""
    channel: int = Field(1, ge=0, le=255)
    version: Literal["line", "lines", "unterminated", "bare", "refused", "none"] = "line"
    """The form of the answer to $$SWVER. `none` is a receive-only cable."""
    echo: bool = False
    port: Port = "right"
    """How its port is set, against a bridge at 8N1. Unless it is right, each end hears the other as garbage."""
