import sys

from tests.support.mosquitto import Mosquitto
from tests.support.programs import ROOT, free_port, succeeds
from tests.support.station import Watcher
from tests.support.waiting import until

# It begins its search at the port that it is given.
RIVAL = """
import sys
from tests.support import programs
programs._candidates = iter(range(int(sys.argv[1]), 32_768))
print(programs.free_port())
"""


async def test_a_subscriber_works_after_all_the_ports_of_a_long_run(tmp_path):
    assert len({free_port() for _ in range(1100)}) == 1100
    async with Mosquitto(tmp_path) as broker, Watcher(broker) as mqtt:
        await broker.publish("radiobridge/late", "[1]")
        assert await until(lambda: mqtt.all("late")) == [[1]]


async def test_another_process_is_kept_off_a_port_that_nothing_listens_on():
    port, *_ = (free_port() for _ in range(100))
    assert int(await succeeds(sys.executable, "-c", RIVAL, port, cwd=ROOT)) > port
