"""Which transmitter the simulator is, and which form it takes where the manual is silent."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from bridge.config.fields import AnyCase, OneOrMore, Section

from . import tables


class StiOptions(Section):
    model: Annotated[Literal["rfi-148", "rfi-900", "rfi-400"], AnyCase] = "rfi-148"
    firmware: str = "4.3-B"
    serial_number: str = Field("F00012K01000", pattern=r"^[A-Za-z0-9-]{1,32}$")
    max_power: int = Field(250, ge=20, le=250)
    transmit_timeout: float = Field(0, ge=0, le=4_294_967)  # 0 is off, as it leaves the factory
    hot_standby: bool = False
    analogue: bool = False
    drift: bool = False
    power_change_on_air: bool = False
    fixed_cutoffs: bool = False  # they stay where `power` put them when the setting changes
    power: int | None = Field(None, ge=20, le=250)  # by default `max_power`
    power_lag: float = Field(0, ge=0, le=10)  # seconds for which the RF sensors read 0 after the key
    unkey_fails_when_disabled: bool = False
    unkey_fails_when_unkeyed: bool = False
    routines_in_chains: bool = False
    chains: bool = True
    slices: bool = True
    tables: bool = True  # without them nothing has an index
    missing: OneOrMore[str] = ()
    longest_line: int = Field(256, ge=32, le=1000)
    echo: bool = False
    banner: bool = False
    line_end: Annotated[Literal["crlf", "cr", "lf", "crnul"], AnyCase] = "crlf"
    blank_lines: bool = False
    units: bool = False
    history: Annotated[Literal["text", "numbers"], AnyCase] = "text"

    @field_validator("firmware")
    @classmethod
    def _is_a_version(cls, firmware: str) -> str:
        tables.version(firmware)
        return firmware
