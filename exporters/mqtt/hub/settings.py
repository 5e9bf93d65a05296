"""The `hub` section, and the alarms that a hub raises itself."""

from typing import Annotated

from pydantic import Field

from bridge.config.fields import AnyCase, OneOrMore, Section
from bridge.config.settings import matches
from bridge.model import AlarmType, Severity

# The delays outlast a restart of a site or the broker, after which each site calls again within 10 s.
SITE_DOWN = AlarmType("site_down", Severity.CRITICAL, "The site cannot be reached", delay=15)
BROKER_DOWN = AlarmType("broker_down", Severity.CRITICAL, "The hub has lost its broker", delay=5)
SITE_UNHEARD = AlarmType("site_unheard", Severity.CRITICAL, "The hub cannot hear the site")
SITE_GAP = AlarmType("site_gap", Severity.MAJOR, "Events of the site were missed")
SITE_REJECTED = AlarmType("site_rejected", Severity.WARNING, "The hub refused what a site sent")
ALARMS = (SITE_DOWN, BROKER_DOWN, SITE_UNHEARD, SITE_GAP, SITE_REJECTED)


class HubSettings(Section):
    sites: OneOrMore[Annotated[str, AnyCase]] = ("*",)
    """The sites to follow: a name, a pattern such as `north-*`, or a list. A hub never follows itself."""
    ignore: OneOrMore[Annotated[str, AnyCase]] = ()
    """The sites to leave out, written like `sites`."""
    max_sites: int = Field(5000, ge=1)
    """The most sites that the hub follows. A further site is left out, and raises `site_rejected`."""
    max_devices: int = Field(100, ge=1)
    """The most devices that one site may have. The hub's limits on a site's traffic and readings grow with it."""

    restrictions = ("sites", "site", "ignore", "exclude", "only", "max_sites", "max_devices")

    def follows(self, name: str) -> bool:
        return matches(name, self.sites) and not matches(name, self.ignore)
