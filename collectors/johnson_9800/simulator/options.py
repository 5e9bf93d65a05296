"""Which radio to be, and how it behaves where the manual is silent."""

from typing import Annotated, Literal

from bridge.config.fields import AnyCase, Period, Section

from ..settings import OpcodesSetting


class JohnsonOptions(Section):
    opcodes: OpcodesSetting | None = None
    """As in the config. Without it the simulator uses its stand-ins, which are not the radio's."""
    accessory: bool | None = None
    """Another device has registered and enabled notifications. On by default unless `opcodes` is given."""
    system: Annotated[Literal["conventional", "ltr", "multi_net"], AnyCase] = "multi_net"
    firmware: int = 208
    """Before revision 208 there is no EVENT CALL."""
    invite_every: Period = 10
    """The time between broadcasts of BUS ACCESS PERMITTED."""
    invited_only: bool = False
    """Ignore POWER ON REQUEST once a device has registered."""
    broadcast_events: bool = False
    """Send notifications to address FF, and not to each device."""
    ack_status: bool = False
    """Send an ACK before each status reply."""
    ack_while_scanning: bool = False
    """Acknowledge and ignore a scan type that comes while scanning, in place of a NAK."""
