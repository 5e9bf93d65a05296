import sys

from tests.soak.peers import FAKETIME
from tests.support.peers import libfaketime
from tests.support.programs import run

KEEPS_THE_INTERPRETER = """
import sys, threading, time

sys.setswitchinterval(100)
go, broke_in = threading.Lock(), []
go.acquire()
threading.Thread(target=lambda: broke_in.append(go.acquire())).start()
go.release()
end = time.monotonic() + 0.3
while time.monotonic() < end:
    pass
print(broke_in)
"""


async def test_under_libfaketime_a_thread_waits_its_turn():
    env = {"LD_PRELOAD": str(libfaketime()), "FAKETIME": "+3600", **FAKETIME}
    status, output = await run(sys.executable, "-c", KEEPS_THE_INTERPRETER, env=env)
    assert (status, output.strip()) == (0, "[]")
