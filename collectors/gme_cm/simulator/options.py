"""Which radio to be, and how it behaves where the manual is silent."""

from typing import Annotated, Literal

from pydantic import Field

from bridge.config.fields import AnyCase, OneOrMore, Section


class GmeOptions(Section):
    model: Annotated[Literal["cm40", "cm50", "cm60"], AnyCase] = "cm60"
    licensed: bool = True
    """Whether a CM60 has P25."""
    firmware: str = Field("v2.21", pattern=r"^[ -~]{1,32}$")
    watts: int = Field(25, ge=5, le=25)
    """5 or 25, by model."""
    echo: bool = False
    """Echo is on at each start."""
    stubborn: bool = False
    """ATV1 and ATE0 get ERROR."""
    numeric_results: bool = False
    """Under ATV0, OK is 0 and ERROR is 4, as in V.250."""
    query: Annotated[Literal["question", "plain", "none"], AnyCase] = "question"
    """How +CSQ, +WGCHS, +WGZS and +GHT are read."""
    notification_only: bool = False
    """Emergency, call, busy, PTT and ignition states cannot be queried."""
    errors: Annotated[Literal["error", "ceer", "both"], AnyCase] = "error"
    """ERROR, +CEER with a reason, or one after the other."""
    stray_byte: bool = False
    """A NUL comes before the first reply, as when opening the port disturbs the line."""
    unsupported: OneOrMore[str] = ()
    """More commands that get an error, such as GHT."""
