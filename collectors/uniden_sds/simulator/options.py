"""Which scanner to be, and the ways in which real ones differ."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from bridge.config.fields import AnyCase, Duration, Section


class Options(Section):
    model: Annotated[
        Literal["SDS100", "SDS200", "BCD436HP", "BCD536HP"], BeforeValidator(lambda given: str(given).upper())
    ] = "SDS200"
    firmware: str = "1.23.15"
    pushes: bool = True
    """Without them, PSI is an error."""
    push_lifetime: Duration = 183
    hold_delay: Duration = 0
    """How long the screen takes to show a hold."""
    lose_every: int = Field(0, ge=0)
    """Lose each nth datagram, in each direction."""
    errors: Annotated[Literal["ng", "err", "bare", "silent"], AnyCase] = "ng"
    """`CMD,NG`, `CMD,ERR`, `ERR` or nothing."""
    terse: bool = False
    """`VOL` for `VOL,OK`, and quick keys without their parents."""
    hex_suffix: bool = True
    digital_signal: str = "P25"
    """`P25Status` in a call. Real scanners also give values that the manual lacks, such as PT1."""
    bare_ampersands: bool = False
    page_rows: int = Field(8, ge=1)
    """The rows on each page of a list."""

    @property
    def handheld(self) -> bool:
        return self.model in ("SDS100", "BCD436HP")
