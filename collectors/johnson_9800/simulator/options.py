"""Which radio to be, and how it behaves where the manual is silent."""

from typing import Annotated, Literal

from bridge.config.fields import AnyCase, OneOrMore, Period, Section

from ..settings import OpcodesSetting


class JohnsonOptions(Section):
    opcodes: OpcodesSetting | None = None
    """As in the config. Without it the simulator uses its stand-ins, which are not the radio's."""
    accessory: bool | None = None
    """Another device has registered and enabled notifications. By default there is one unless `opcodes` is given,
    and it gives its place up to a bridge.
    """
    system: Annotated[Literal["conventional", "ltr", "multi_net"], AnyCase] = "multi_net"
    firmware: int = 208
    """Before revision 208 there is no EVENT CALL."""
    invite_every: Period = 10
    """The time between broadcasts of BUS ACCESS PERMITTED."""
    invited_only: bool = True
    """Ignore POWER ON REQUEST once a device has registered. The stand-in mark counts as an invitation."""
    broadcast_events: bool = False
    """Send notifications to address FF, and not to each device."""
    ack_status: bool = True
    """Send an ACK for each status request."""
    ack_last: bool = False
    """Send that ACK after the status, and not before it."""
    unsupported: OneOrMore[Annotated[Literal["status", "notifications"], AnyCase]] = ()
    """Requests that get NAK code 00."""
    ack_while_scanning: bool = False
    """Acknowledge and ignore a scan type that comes while scanning, in place of a NAK."""
