"""What the tests at the wire share."""

from tests.support.waiting import until

DECODES = ("ptt", "emergency", "man_down", "stuck_mic", "status", "message", "decode")


async def poll(c25):
    await c25.site.bridge.runners["dev"].read_device()
    await c25.site.bridge.journal.flush()


async def heard(c25, count):
    await until(lambda: len(c25.events(*DECODES)) >= count)
    return [(event["event_type"], event.get("unit_id") or event.get("raw")) for event in c25.events(*DECODES)]


async def says(c25, *lines):
    """The events of these lines, each sent as the C25 frames it, without the fields that every event has."""
    before = len(c25.events(*DECODES))
    c25.simulator.send("".join(f"\n{line}\r" for line in lines).encode("latin-1"))
    await heard(c25, before + len(lines))
    return c25.events(*DECODES)[before:]


def who(event):
    return event["event_type"], event.get("unit_id"), event.get("alias")
