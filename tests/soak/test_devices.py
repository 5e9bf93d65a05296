import time

from tests.soak.devices import Device
from tests.support.clock import Clock
from tests.support.waiting import until


async def test_a_reply_that_is_delayed_across_a_standstill_is_said_when_it_arrives(tmp_path):
    async with Clock(0.25) as clock:
        device = Device("scanner", tmp_path, clock)
        device.server.delay = 0.5
        device.simulator.state.squelch = 3
        device.simulator.send(b"SQL,3\r")
        device.simulator.state.squelch = 4
        time.sleep(device.server.delay)
        await until(lambda: device.said)
        ((at, truth),) = device.said
        assert at <= clock.now()
        assert truth == 3
