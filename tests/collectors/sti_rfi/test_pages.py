"""What is measured of a page, and the rules that judge it."""

import itertools
import time
from types import SimpleNamespace

import pytest
from ruamel.yaml import YAML

from bridge.alarms import engine
from bridge.store import Observer
from bridge.times import parse_time
from tests.support.programs import ROOT
from tests.support.waiting import until

WEAK_PAGES = YAML(typ="safe").load(ROOT / "config/radiobridge.yaml")["alarms"]["weak_pages"] | {"device": "dev"}
LAST = ("last_forward_power", "last_reverse_power", "last_isolator_vswr")


@pytest.fixture(autouse=True)
def _shipped_rule(site):
    site.config["alarms"] = {"weak_pages": dict(WEAK_PAGES)}


def states(tx):
    """A set that gets whether it is on the air, with its power, at every update from now on."""
    seen = set()

    class AtEachUpdate(Observer):
        def device_updated(self, device, changes):
            seen.add((device.values.get("transmitting"), device.values.get("forward_power")))

    tx.site.bridge.store.observers.append(AtEachUpdate())
    return seen


@pytest.mark.parametrize("options", [{}, {"chains": False}, {"slices": False}, {"longest_line": 32}])
async def test_a_healthy_page_that_starts_or_ends_at_any_request_raises_nothing(start, poll, options):
    tx = await start(options)
    await poll()
    tx.heard.clear()
    await poll()
    seen, hear = states(tx), tx.server.inbound
    for moment, scene in itertools.product(range(len(tx.heard)), ("page 600", "page 0")):
        requests = itertools.count()

        def inbound(data, moment=moment, scene=scene, requests=requests):
            if next(requests) == moment:
                tx.play(scene)
            return hear(data)

        tx.server.inbound = inbound
        await poll()
        await poll()
    assert (seen, tx.events()) == ({(False, 0), (True, 250)}, [])


async def test_a_power_sensor_that_lags_behind_the_key_is_not_believed_but_a_dead_pa_is(site, poll):
    tx = await site.add("sti_rfi", options={"power_lag": 0.8}, interval=3600, timeout=20)
    now = 0
    tx.simulator.clock = lambda: now
    await site.start()
    seen = states(tx)
    tx.simulator.play("page 600")
    await poll()
    now = 2
    await poll()
    assert (seen, tx.alarms) == ({(False, 0), (True, None), (True, 250)}, {})
    tx.simulator.play("output 0")
    await poll()
    assert tx.alarms["weak_pages"].text == "Weak pages: forward_power is 0 W"


async def test_a_dead_pa_is_measured_between_two_polls_once_its_page_is_a_second_old(start):
    tx = await start(scenes=["output 0"], page_interval=0.1)
    tx.play("page 600")
    await until(lambda: tx.values.get("last_forward_power") == 0 and "weak_pages" in tx.alarms)


async def test_a_gap_between_two_pages_that_falls_on_the_sensors_is_not_zero_watts_on_the_air(start, poll):
    tx = await start({"chains": False}, scenes=["page 600"])
    tx.simulator.transmitter.changed -= 5
    seen, hear, gap = states(tx), tx.server.inbound, {b"ATI90": "page 0", b"ATI99": "page 600"}
    tx.server.inbound = lambda data: (data[:5] in gap and tx.play(gap.pop(data[:5]))) or hear(data)
    await poll()
    assert (gap, seen) == ({}, {(True, 250)})


async def test_a_weak_page_between_two_polls_raises_the_rule_and_a_good_one_clears_it(start):
    tx = await start({"power": 50}, page_interval=0.1)
    tx.play("page 600")
    await until(lambda: "weak_pages" in tx.alarms)
    tx.play("page 0")
    await until(lambda: tx.values["transmitting"] is False)
    assert (await tx.command("power_setpoint", 100)).status == "ok"
    assert "weak_pages" in tx.alarms
    tx.play("page 600")
    await until(lambda: not tx.alarms)


@pytest.mark.parametrize(
    ("settings", "seconds"),
    [({"interval": 5}, 1.25), ({"interval": 60}, 15), ({"interval": 1}, 0), ({"interval": 5, "page_interval": 0}, 0)],
)
async def test_how_often_it_looks_for_a_page(site, settings, seconds):
    await site.add("sti_rfi", **settings)
    assert site.build().devices["dev"].settings.between_looks == seconds


async def test_weak_pages_of_three_seconds_add_up_to_a_delay_of_ten(site, start, poll, monkeypatch):
    now = 0
    monkeypatch.setattr(engine, "time", SimpleNamespace(monotonic=lambda: now, time=time.time))
    site.config["alarms"]["weak_pages"]["for"] = 10
    tx = await start({"power": 50})
    raised = []
    for scene, seconds in [("page 600", 3), ("page 0", 300)] * 4:
        tx.play(scene)
        await poll()
        now += seconds
        site.bridge.alarms.tick()
        raised.append("weak_pages" in tx.alarms)
    assert raised == [False] * 6 + [True] * 2


async def test_the_last_pages_figures_stay_with_their_time_while_the_device_is_up(start, poll):
    tx = await start(scenes=["antenna 1.4"])
    assert not [key for key in tx.values if key.startswith("last_")]
    began = time.time()
    tx.play("page 600")
    await poll()
    tx.play("page 0")
    ended = time.time()
    await poll()
    assert [tx.values.get(key) for key in (*LAST, "forward_power", "isolator_vswr")] == [250, 0.4, 1.4, 0, None]
    assert began - 0.001 <= parse_time(tx.values["last_page_time"]) <= ended
    assert 0 <= tx.values["last_page_age"] <= time.time() - began + 1
    await tx.server.stop()
    await until(lambda: not tx.values)
