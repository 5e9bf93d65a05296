"""A serial server that keeps the connection and passes nothing."""

import pytest

from tests.support.waiting import until

FAST = {"interval": 0.05, "timeout": 0.1}


def wedge(bench):
    """Nothing passes until a new connection is made."""
    stuck = set(bench.server._clients)
    bench.server.inbound = bench.server.outbound = lambda data: data if bench.server._clients - stuck else b""


@pytest.mark.parametrize(
    ("family", "settings"),
    [
        ("cimarron_c25", {}),
        ("johnson_9800", {"opcodes": "stand_in"}),
        ("gme_cm", {}),
        ("sti_rfi", {}),
        ("uniden_sds", {}),
    ],
)
async def test_device_that_answered_before_is_dialled_again(site, family, settings):
    bench = await site.add(family, **FAST, **settings)
    await site.start()
    wedge(bench)
    await until(lambda: bench.device.health.reconnects and bench.device.up, timeout=8)


@pytest.mark.parametrize(
    ("family", "settings"), [("cimarron_c25", {}), ("cimarron_c25", {"probe": False}), ("johnson_9800", {})]
)
async def test_device_that_never_answered_or_is_never_asked_keeps_its_connection(site, family, settings):
    bench = await site.add(family, **FAST, **settings)
    bench.deaf = True
    await site.start(up=False)
    await bench.polls(7)
    assert bench.device.health.reconnects == 0


async def test_decoder_that_still_sends_decodes_keeps_its_connection(site):
    c25 = await site.add("cimarron_c25", **FAST)
    await site.start()
    c25.deaf = True
    for unit in range(300, 308):
        c25.simulator.play(f"emergency {unit}")
        polls = c25.device.health.polls
        await until(lambda polls=polls: c25.device.health.polls >= polls + 2)
    await until(lambda: len(c25.events("emergency")) == 8)
    assert c25.device.health.reconnects == 0


async def test_decoder_that_stays_deaf_is_dialled_ever_more_seldom(site):
    c25 = await site.add("cimarron_c25", interval=0.02, timeout=0.05)
    await site.start()
    c25.deaf = True
    await c25.polls(24)
    assert 2 <= c25.device.health.reconnects <= 3
