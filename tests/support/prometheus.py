"""Real Prometheus and promtool, and a plain reader of /metrics."""

import time

import aiohttp
from prometheus_client.parser import text_string_to_metric_families

from tests.support.peers import program
from tests.support.programs import Process, free_port, run
from tests.support.waiting import until


def parse(text):
    """Each value by its series as PromQL writes it, with the labels sorted: `name{a="1",b="2"}`."""
    samples = [sample for family in text_string_to_metric_families(text) for sample in family.samples]
    series = {_series(sample.name, sample.labels): sample.value for sample in samples}
    assert len(series) == len(samples), "a series is repeated"
    return series


def samples(text, name):
    """The labels and the value of each series of one metric."""
    families = text_string_to_metric_families(text)
    return [(sample.labels, sample.value) for family in families for sample in family.samples if sample.name == name]


def _series(name, labels):
    return name + ("{" + ",".join(f'{key}="{labels[key]}"' for key in sorted(labels)) + "}" if labels else "")


async def metrics_text(address):
    async with aiohttp.request("GET", f"http://{address}/metrics", raise_for_status=True) as response:
        return await response.text()


async def scrape(address):
    return parse(await metrics_text(address))


async def promtool(*arguments, stdin=None, cwd=None):
    """Its output. It must find nothing wrong."""
    status, output = await run(program("promtool"), *arguments, stdin=stdin and stdin.encode(), cwd=cwd)
    assert status == 0, output
    return output


class Prometheus(Process):
    """It scrapes `targets` (`host:port`) four times a second, or else runs on the file `config`. There it puts the
    address `alertmanager` in place of the usual one, so that no test's alerts reach one that runs on this machine.

    Prometheus takes up its targets some five seconds after its start: wait with `until`, or for `scraped`.

    A scrape may take no longer than the interval, so on a busy machine some fail, and each failure hides every series
    until the next scrape. Therefore `query` and `value` ask about the moment of the last scrape that succeeded.
    """

    def __init__(self, folder, *targets, config=None, alertmanager=None):
        self.address = f"127.0.0.1:{free_port()}"
        home = folder / f"prometheus-{self.address.rpartition(':')[2]}"
        home.mkdir()
        if config is None:
            config = home / "prometheus.yml"
            config.write_text(
                "global: {scrape_interval: 250ms}\n"
                f"scrape_configs: [{{job_name: radiobridge, static_configs: [{{targets: {list(map(str, targets))}}}]}}]"
            )
        config.write_text(config.read_text().replace("127.0.0.1:9093", alertmanager or f"127.0.0.1:{free_port()}"))
        super().__init__(
            program("prometheus"),
            f"--config.file={config}",
            f"--storage.tsdb.path={home / 'data'}",
            f"--web.listen-address={self.address}",
        )

    async def ready(self):
        await self.says("Server is ready to receive web requests")

    async def last_scrape(self):
        """When the last one that succeeded began, by the wall clock; 0 if none has."""
        targets = (await self.api("query", query="up[5m]"))["result"]
        return max((at for target in targets for at, up in target["values"] if up == "1"), default=0)

    async def scraped(self):
        """Wait until it has what the bridge shows now."""
        now = time.time()

        async def done():
            return await self.last_scrape() > now

        await until(done)

    async def api(self, path, **parameters):
        async with aiohttp.request("GET", f"http://{self.address}/api/v1/{path}", params=parameters) as response:
            answer = await response.json()
        assert answer["status"] == "success", (parameters, answer)
        return answer["data"]

    async def query(self, expression):
        """Each series of the result as its labels and its value."""
        result = (await self.api("query", query=expression, time=str(await self.last_scrape())))["result"]
        return [(series["metric"], float(series["value"][1])) for series in result]

    async def value(self, expression):
        """The value of the one series; None if there is none."""
        result = await self.query(expression)
        assert len(result) <= 1, result
        return result[0][1] if result else None
