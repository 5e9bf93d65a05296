"""Tries what bridge/cli/service/rabbitmq lets each role do, with Mosquitto's clients."""

from tests.cluster.fleet import HUBS, OPERATOR, SITES, VIEWER
from tests.support.peers import program
from tests.support.programs import run

SITE, OTHER, HUB = SITES[0], SITES[1], HUBS[0]
# What the sites and hubs may do is shown by the run itself.
NOT_TO_WRITE = [
    (SITE, f"{OTHER}/ani/event"),
    (SITE, f"{SITE}0/ani/event"),
    (SITE, f"{OTHER}/ani/set/acknowledge"),
    (HUB, f"{SITE}/ani/event"),
    (HUB, f"{SITE}/bridge/replayed"),
    (HUB, f"{HUBS[1]}/bridge/state"),
    (OPERATOR, f"{SITE}/ani/event"),
    (OPERATOR, f"{OPERATOR}/bridge/state"),
    (VIEWER, f"{SITE}/ani/set/acknowledge"),
    ("guest", f"{SITE}/ani/event"),
]
NOT_TO_READ = [(SITE, f"{OTHER}/#"), (SITE, "+/bridge/state"), (SITE, "#"), ("guest", "#")]


async def _client(cluster, name, user, topic, *options):
    login = ("-u", user, "-P", cluster.passwords.get(user, user)) if user else ()
    address = "-h", "127.0.0.1", "-p", cluster.nodes[-1].port
    return (await run(program(name), *address, *login, "-V", 5, "-q", 1, "-t", f"radiobridge/{topic}", *options))[1]


async def publish(cluster, user, topic, payload):
    """The refusal, if there is one."""
    return await _client(cluster, "mosquitto_pub", user, topic, "-m", payload)


async def check_permissions(cluster):
    assert "Bad User Name" in await publish(cluster, None, f"{SITE}/ani/event", ""), "no login is needed"
    for user, topic in NOT_TO_WRITE:
        assert "Not authorized" in await publish(cluster, user, topic, ""), f"{user} may write {topic}"
    for user, topic in NOT_TO_READ:
        assert "denied" in await _client(cluster, "mosquitto_sub", user, topic, "-E"), f"{user} may read {topic}"
    assert not await _client(cluster, "mosquitto_sub", VIEWER, "#", "-E"), f"{VIEWER} may not read"
