from bridge.model import AlarmType, Severity
from tests.support.waiting import until

OVERHEATED = AlarmType("too_hot", Severity.MAJOR, "Overheated")
SOON_DOWN = {"destination_down": {"for": 0.3}}


def calls(dev, unit, alias=""):
    dev.simulator.announce("emergency", str(unit), alias)


def overheated(site, active=True, device="dev", kind=OVERHEATED):
    site.bridge.alarms.condition(device, kind, active)


def destination(site, name="office"):
    return site.bridge.journal.destinations[f"notify {name}"]


async def settled(site, name="office"):
    """All that has happened is delivered, or is not for this recipient."""
    await site.bridge.journal.flush()
    await until(lambda: not destination(site, name).backlog and not destination(site, name).owed)


def text(mail):
    return mail.get_content().replace("\r\n", "\n")
