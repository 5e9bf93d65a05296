"""Which scanner to be, and the ways in which real ones differ."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from bridge.config.fields import AnyCase, Duration, OneOrMore, Section


class Options(Section):
    model: Annotated[
        Literal["SDS100", "SDS150", "SDS200", "BCD436HP", "BCD536HP"], BeforeValidator(lambda given: str(given).upper())
    ] = "SDS200"
    """The SDS150 locks up when its Full Database is listed."""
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
    screen_pages: int = Field(1, ge=1, le=4)
    """The datagrams that a screen comes in, each with a footer."""
    screen_headers: bool = True
    """Without them, a screen is a bare document."""
    refuses: OneOrMore[str] = ()
    """Commands that this firmware lacks."""
    stubborn: bool = False
    """JPM is refused in a menu and behind a popup that waits for a key, and releases no hold."""
    log: Annotated[Literal["motorola", "p25"], AnyCase] = "motorola"
    """The wording of the activity log."""
    stray_bytes: bool = False
    """A NUL comes before each line."""

    @property
    def handheld(self) -> bool:
        return self.model in ("SDS100", "SDS150", "BCD436HP")
