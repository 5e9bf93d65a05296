"""What the tests with real Home Assistant share. It is slow to start, so each test is a whole story."""

from tests.support.programs import ROOT
from tests.support.site import PLUGINS
from tests.support.waiting import until

AUTOMATIONS = ROOT / "config/home-assistant/automations.yaml"
FAMILIES = ("sti_rfi", "gme_cm", "uniden_sds", "cimarron_c25", "johnson_9800")
# What Home Assistant says of parts that are not installed, of its own code, of a busy machine and of a killed broker.
NOT_ABOUT_US = (
    "homeassistant.setup:",
    "homeassistant.helpers.frame:",
    " took ",
    "is taking over",
    "No ACK from MQTT server",
    "Disconnected from MQTT server",
    "failed to receive on socket",  # a broker that dies with input unread resets the connection
    "Error returned from MQTT server",
    "mqtt re-subscribe and birth",
    "Failed to connect to MQTT server",
)


async def shows(home, states):
    try:
        await until(lambda: all(home.state(entity_id) == state for entity_id, state in states.items()))
    except AssertionError:
        assert {entity_id: home.state(entity_id) for entity_id in states} == states


def firings(home, entity_id):
    return list({state["state"]: state for state in home.history(entity_id) if state.get("event_type")}.values())


def notified(home):
    return [note["title"] for note in home.notifications]


def about_us(complaints):
    return [line for line in complaints if not any(words in line for words in NOT_ABOUT_US)]


async def add_families(site, families=FAMILIES):
    """A steady device of each, as in the demo and with every control allowed."""
    benches = {}
    for family in map(PLUGINS.family, families):
        demo, catalogue = family.demo, family.catalogue
        options = {key: value for key, value in demo.options.items() if key != "drift"}
        settings = {**demo.settings, "allow": list(catalogue.control), "interval": 1}
        benches[demo.id] = await site.add(catalogue.type, demo.id, link=demo.link, options=options, **settings)
    if "ani" in benches:
        (site.folder / "units.csv").write_text("unit_id,alias\n300,Engine 3\n")
        benches["ani"].settings["aliases"] = "units.csv"
    return benches
