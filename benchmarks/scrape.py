"""A scrape of 100,000 series, against a stock prometheus-client collector that reads the same store."""

import math
from collections.abc import AsyncIterator
from functools import partial

from prometheus_client import CollectorRegistry, start_http_server

from benchmarks.figures import Figure, ratio
from benchmarks.rig import make_rig
from bridge.store import Device
from tests.exporters.prometheus.stock import StockCollector
from tests.support.programs import free_port
from tests.support.site import Site

SERIES = 100_000


async def measure() -> AsyncIterator[Figure]:
    async with make_rig() as rig, Site(rig.folder) as site:
        model = await site.add("sti_rfi", interval=3600, options={"drift": True})
        store = (await site.start(http={"listen": rig.http})).store
        first = model.device
        each = sum(len(family.samples) for family in StockCollector([first]).collect())
        for number in range(1, math.ceil(SERIES / each)):
            copy = Device(f"tx{number}", first.catalogue, number + 1, first.interval, dict(first.points))
            store.add(copy)
            store.update(copy, {first.points[key]: value for key, value in first.values.items()}, 3600)
            store.set_up(copy, True)
        registry, port = CollectorRegistry(), free_port()
        registry.register(StockCollector(list(store.devices.values())))
        server, _ = start_http_server(port, "127.0.0.1", registry)
        for name, encoding in (("gzip, as Prometheus asks", "gzip"), ("plain", "identity")):
            ours, its = (partial(rig.scrape, address, encoding) for address in (rig.http, f"127.0.0.1:{port}"))
            yield await ratio(f"scrape of {each * len(store.devices)} series, {name}", ours, its, 0.3)
        server.shutdown()
